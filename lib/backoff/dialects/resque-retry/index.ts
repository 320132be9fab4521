import { tidy } from '../../../util/duration';
import { literal, rubyAssignments } from '../code';
import type { DialectDefinition } from '../definition';
import { doublingSeconds } from '../shape';
import { form } from './form';
import { planResqueRetry } from './plan';
import { schema } from './schema';
import type { ResqueRetrySettings } from './settings';

function codeOf({ retry_exceptions: byException, exception, ...settings }: ResqueRetrySettings): string {
  const pairs = Object.entries(byException ?? {}).map(([name, waits]) => `${name} => ${literal(waits)}`);
  return [
    `extend Resque::Plugins::${settings.backoff_strategy ? 'ExponentialBackoff' : 'Retry'}`,
    // Ruby's rand gives only whole numbers between two integers.
    ...rubyAssignments(settings).map((line) => line.replace(/(?<=multiplicand_m\w+ = )[\d_]+$/, '$&.0')),
    ...(byException ? [`@retry_exceptions = { ${pairs.join(', ')} }`] : []),
    ...(byException && exception ? [`# Previewed for ${exception}`] : []),
  ].join('\n');
}

export const resqueRetry: DialectDefinition<'resque-retry', ResqueRetrySettings> = {
  name: 'resque-retry',
  schema,
  plan: planResqueRetry,
  form,
  codeOf,
  settingsFor: (shape) => ({
    backoff_strategy: doublingSeconds(shape),
    retry_limit: shape.retries,
    retry_delay_multiplicand_min: tidy(1 - shape.jitter),
  }),
};
