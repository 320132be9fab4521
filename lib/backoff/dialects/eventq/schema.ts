import { z } from 'zod';
import { amount, count, flag, number } from '../fields';

export const schema = z
  .strictObject({
    allow_retry: flag,
    max_retry_attempts: count,
    retry_delay: amount,
    allow_retry_back_off: flag,
    allow_exponential_back_off: flag,
    max_retry_delay: amount,
    retry_back_off_grace: count,
    retry_back_off_weight: amount,
    retry_jitter_ratio: number('a percentage from 0 to 100').min(0).max(100),
    max_receive_count: number('a whole number, 1 or more').int().min(1),
    dlq: flag,
  })
  .partial();
