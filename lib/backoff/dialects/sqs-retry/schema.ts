import { z } from 'zod';
import { amount, count } from '../fields';

export const schema = z.strictObject({
  strategy: z.enum(['exponential', 'linear', 'constant'], {
    error: 'must be exponential, linear or constant',
  }),
  seed_delay: amount,
  max_attempts: count,
});
