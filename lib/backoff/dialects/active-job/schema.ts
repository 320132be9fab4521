import { z } from 'zod';
import { amount, count, oneOrMoreWaits } from '../fields';

export const FORMULAS = ['polynomially_longer', 'exponentially_longer'] as const;

export const schema = z
  .strictObject({
    attempts: z.union([count, z.literal('unlimited')], { error: 'must be a whole number, or unlimited' }),
    wait: z.union([oneOrMoreWaits, z.enum(FORMULAS)], {
      error: `must be seconds, a list of them, ${FORMULAS.join(' or ')}`,
    }),
    jitter: amount,
  })
  .partial();
