import type { Library } from '../../contract/libraries';

export const RESQUE: Library = {
  name: 'resque',
  label: 'Resque',
  sourceNoun: 'namespace',
  keepsSettingsInCode: true,
  dialect: 'resque-retry',
  deadPlace: 'the failed list',
  withoutScheduler: 'the scheduler is not running',
  skipReasons: { due: 'due now, so the scheduler is taking it' },
  warnings: {
    'counter-may-remain':
      'a retry counter may remain, and would leave the next such job fewer retries. Look for it under resque-retry:<class>:<identifier>, and delete it',
    'count-may-not-follow':
      'its class names its own retry counter. If that name depends on what was changed, the job starts its retries anew',
    'attempts-not-reset': 'its class names its own retry counter, which could not be found and reset',
  },
};
