import { z } from 'zod';
import { count, number, oneOrMoreWaits } from '../fields';

export const schema = z
  .strictObject({
    version: z.literal([6, 7, 8], { error: 'must be 6, 7 or 8' }),
    retry: z.union([count, z.boolean()], { error: 'must be a number of retries, true or false' }),
    max_retries: count,
    retry_for: number('a number of seconds, from 0 to 1,000,000,000').min(0).max(1e9),
    sidekiq_retry_in: oneOrMoreWaits,
  })
  .partial();
