import { literal } from '../code';
import type { DialectDefinition } from '../definition';
import { form } from './form';
import { planBullmq } from './plan';
import { schema } from './schema';
import type { BullmqSettings } from './settings';

export const bullmq: DialectDefinition<'bullmq', BullmqSettings> = {
  name: 'bullmq',
  schema,
  plan: planBullmq,
  form,
  codeOf: (settings) => `await queue.add(name, data, ${literal(settings)});`,
  // Its exponential backoff has no cap, so its last wait would be about as long as the outage.
  settingsFor: ({ longestMs, jitter, retries }) => ({
    attempts: retries + 1,
    backoff: { type: 'fixed', delay: longestMs, jitter },
  }),
  inFull: (settings) =>
    typeof settings.backoff === 'number'
      ? { ...settings, backoff: { type: 'fixed', delay: settings.backoff } }
      : settings,
};
