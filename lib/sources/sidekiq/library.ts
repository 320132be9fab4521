import type { Library } from '../../contract/libraries';

export const SIDEKIQ: Library = {
  name: 'sidekiq',
  label: 'Sidekiq',
  sourceNoun: 'namespace',
  keepsSettingsInCode: true,
  dialect: 'sidekiq',
  deadPlace: 'the dead set',
  withoutScheduler: 'no Sidekiq process is alive',
  skipReasons: {
    'already-there': 'the very same job is already in the set that it would go to',
    'lock-taken': 'an equal job holds its unique lock or is about to, so Sidekiq would drop it',
    unique: 'it has a unique lock, which is made from its arguments',
  },
  warnings: {
    'handed-to-poller':
      "it needs the application's client middleware, so it was made due now, and Sidekiq's poller queues it within seconds unless an equal job has its unique lock by then",
    'lock-not-held':
      'it does not hold its unique lock, so Sidekiq drops it if an equal job does when it comes due',
    'lock-remains': 'its unique lock remains, and refuses equal jobs until it expires',
  },
};
