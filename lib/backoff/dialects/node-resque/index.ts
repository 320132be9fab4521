import { literal } from '../code';
import type { DialectDefinition } from '../definition';
import { doublingSeconds } from '../shape';
import { form } from './form';
import { planNodeResque } from './plan';
import { schema } from './schema';
import type { NodeResqueSettings } from './settings';

export const nodeResque: DialectDefinition<'node-resque', NodeResqueSettings> = {
  name: 'node-resque',
  schema,
  plan: planNodeResque,
  form,
  codeOf: (settings) => `plugins: ['Retry'],\npluginOptions: { Retry: ${literal(settings)} },`,
  settingsFor: (shape) => ({
    retryLimit: shape.retries + 1,
    backoffStrategy: doublingSeconds(shape).map((seconds) => seconds * 1000),
  }),
};
