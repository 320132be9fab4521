import { z } from 'zod';
import type { Schedule } from './types';

const number = (expected: string) => z.number({ error: `must be ${expected}` });
const amount = number('a number, 0 or more').min(0);
const count = number('a whole number, 0 or more').int().min(0);
const flag = z.boolean({ error: 'must be true or false' });

const resqueRetry = z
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

const eventq = z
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

const bullmqBackoff = z.strictObject({
  type: z.enum(['fixed', 'exponential'], { error: 'must be fixed or exponential' }),
  delay: amount.optional(),
  jitter: number('a fraction from 0 to 1').min(0).max(1).optional(),
});

const bullmq = z
  .strictObject({
    attempts: count,
    backoff: z.union([amount, bullmqBackoff], { error: 'must be a number or { type, delay, jitter }' }),
  })
  .partial();

const sqsRetry = z.strictObject({
  strategy: z.enum(['exponential', 'linear', 'constant'], {
    error: 'must be exponential, linear or constant',
  }),
  seed_delay: amount,
  max_attempts: count,
});

export const DIALECTS = ['resque-retry', 'eventq-sqs', 'eventq-rabbitmq', 'bullmq', 'sqs-retry'] as const;

/** The schema of a schedule that carries further fields, such as a saved policy. */
export const scheduleSchemaWith = <Shape extends z.ZodRawShape>(shape: Shape) =>
  z.discriminatedUnion(
    'dialect',
    [
      z.strictObject({ dialect: z.literal('resque-retry'), settings: resqueRetry }).extend(shape),
      z.strictObject({ dialect: z.literal('eventq-sqs'), settings: eventq }).extend(shape),
      z.strictObject({ dialect: z.literal('eventq-rabbitmq'), settings: eventq }).extend(shape),
      z.strictObject({ dialect: z.literal('bullmq'), settings: bullmq }).extend(shape),
      z.strictObject({ dialect: z.literal('sqs-retry'), settings: sqsRetry }).extend(shape),
    ],
    { error: `must be one of ${DIALECTS.join(', ')}` },
  );

export const scheduleSchema = scheduleSchemaWith({}) satisfies z.ZodType<Schedule>;
