import { z } from 'zod';

export const number = (expected: string) => z.number({ error: `must be ${expected}` });
export const amount = number('a number, 0 or more').min(0);
export const count = number('a whole number, 0 or more').int().min(0);
export const flag = z.boolean({ error: 'must be true or false' });
