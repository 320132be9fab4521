import { keywords, literal, rubyNthWait } from '../code';
import type { DialectDefinition } from '../definition';
import { doublingSeconds } from '../shape';
import { form } from './form';
import { planSidekiq } from './plan';
import { schema } from './schema';
import type { SidekiqSettings } from './settings';

function codeOf({ version, max_retries, sidekiq_retry_in: waits, ...options }: SidekiqSettings): string {
  const block = Array.isArray(waits) ? `|count| ${rubyNthWait(waits, 'count')}` : literal(waits);
  return [
    version && `# Sidekiq ${version}`,
    `sidekiq_options ${keywords({ retry: true, ...options })}`,
    waits !== undefined && `sidekiq_retry_in { ${block} }`,
    max_retries !== undefined &&
      `\n# In an initializer\nSidekiq.configure_server { |config| config[:max_retries] = ${max_retries} }`,
  ]
    .filter(Boolean)
    .join('\n');
}

export const sidekiq: DialectDefinition<'sidekiq', SidekiqSettings> = {
  name: 'sidekiq',
  schema,
  plan: planSidekiq,
  form,
  codeOf,
  settingsFor: (shape) => ({ retry: shape.retries, sidekiq_retry_in: doublingSeconds(shape) }),
};
