import { z } from 'zod';
import { amount, MOST_LISTED_WAITS, number } from '../fields';

export const schema = z
  .strictObject({
    retryLimit: number('a whole number').int(),
    retryDelay: amount,
    backoffStrategy: z.array(amount, { error: 'must be a list of up to 1,000 waits' }).max(MOST_LISTED_WAITS),
  })
  .partial();
