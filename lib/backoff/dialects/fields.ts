import { z } from 'zod';

export const number = (expected: string) => z.number({ error: `must be ${expected}` });
export const amount = number('a number, 0 or more').min(0);
export const count = number('a whole number, 0 or more').int().min(0);
export const flag = z.boolean({ error: 'must be true or false' });

export const MOST_LISTED_WAITS = 1000;
export const waits = z
  .array(amount, { error: 'must be a list of 1 to 1,000 waits in seconds' })
  .min(1)
  .max(MOST_LISTED_WAITS);
export const oneOrMoreWaits = z.union([amount, waits], {
  error: 'must be seconds, or a list of 1 to 1,000 waits',
});
