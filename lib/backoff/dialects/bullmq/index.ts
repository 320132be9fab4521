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
  inFull: (settings) =>
    typeof settings.backoff === 'number'
      ? { ...settings, backoff: { type: 'fixed', delay: settings.backoff } }
      : settings,
};
