import { rubyAssignments } from '../code';
import type { DialectDefinition } from '../definition';
import { form } from './form';
import { planResqueRetry } from './plan';
import { schema } from './schema';
import type { ResqueRetrySettings } from './settings';

export const resqueRetry: DialectDefinition<'resque-retry', ResqueRetrySettings> = {
  name: 'resque-retry',
  schema,
  plan: planResqueRetry,
  form,
  codeOf: (settings) =>
    [
      `extend Resque::Plugins::${settings.backoff_strategy ? 'ExponentialBackoff' : 'Retry'}`,
      ...rubyAssignments(settings),
    ].join('\n'),
};
