import { literal, rubyNthWait } from '../code';
import type { DialectDefinition } from '../definition';
import { form } from './form';
import { planActiveJob } from './plan';
import { schema } from './schema';
import type { ActiveJobSettings } from './settings';

function rubyOf(name: string, value: ActiveJobSettings[keyof ActiveJobSettings]): string {
  if (typeof value === 'string') return `:${value}`;
  if (Array.isArray(value)) return `->(executions) { ${rubyNthWait(value, 'executions - 1')} }`;
  return literal(value) + (name === 'wait' ? '.seconds' : '');
}

export const activeJob: DialectDefinition<'active-job', ActiveJobSettings> = {
  name: 'active-job',
  schema,
  plan: planActiveJob,
  form,
  codeOf: (settings) =>
    [
      'retry_on StandardError',
      ...Object.entries({ ...settings }).map(([name, value]) => `${name}: ${rubyOf(name, value)}`),
    ].join(', '),
  settingsFor({ longestMs, jitter, retries }) {
    const wait = Math.floor((longestMs * (1 - jitter)) / 1000);
    return { attempts: retries + 1, wait, jitter: Math.floor((100 * jitter) / (1 - jitter)) / 100 };
  },
};
