import { z } from 'zod';
import { amount, count, number } from '../fields';

const backoff = z.strictObject({
  type: z.enum(['fixed', 'exponential'], { error: 'must be fixed or exponential' }),
  delay: amount.optional(),
  jitter: number('a fraction from 0 to 1').min(0).max(1).optional(),
});

export const schema = z
  .strictObject({
    attempts: count,
    backoff: z.union([amount, backoff], { error: 'must be a number or { type, delay, jitter }' }),
  })
  .partial();
