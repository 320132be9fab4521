import { z } from 'zod';
import { amount, number } from '../fields';

export const schema = z
  .strictObject({
    retry_limit: number('a whole number; a negative one retries for ever').int(),
    retry_delay: amount,
    backoff_strategy: z
      .array(amount, { error: 'must be a list of 1 to 1,000 waits in seconds' })
      .min(1)
      .max(1000),
    retry_delay_multiplicand_min: amount,
    retry_delay_multiplicand_max: amount,
  })
  .partial()
  .refine((given) => (given.retry_delay_multiplicand_min ?? 1) <= (given.retry_delay_multiplicand_max ?? 1), {
    path: ['retry_delay_multiplicand_min'],
    error: 'must not be above retry_delay_multiplicand_max',
  });
