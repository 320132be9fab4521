import { z } from 'zod';
import { amount, number, oneOrMoreWaits, waits } from '../fields';

const className = z
  .string({ error: 'must be the name of a Ruby class, such as Net::ReadTimeout' })
  .max(200)
  .regex(/^(?:::)?[A-Z]\w*(?:::[A-Z]\w*)*$/);

export const schema = z
  .strictObject({
    retry_limit: number('a whole number; a negative one retries for ever').int(),
    retry_delay: amount,
    backoff_strategy: waits,
    retry_delay_multiplicand_min: amount,
    retry_delay_multiplicand_max: amount,
    retry_exceptions: z.record(className, oneOrMoreWaits, {
      error: 'must give waits by the names of Ruby classes',
    }),
    exception: className,
  })
  .partial()
  .refine((given) => (given.retry_delay_multiplicand_min ?? 1) <= (given.retry_delay_multiplicand_max ?? 1), {
    path: ['retry_delay_multiplicand_min'],
    error: 'must not be above retry_delay_multiplicand_max',
  });
