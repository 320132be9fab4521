import { z } from 'zod';
import { scheduleSchemaWith } from '../backoff/schema';
import { formatCount } from '../util/format';
import { LIMITS } from './limits';

export const codeRequestSchema = z.strictObject({
  code: z
    .string({ error: 'must be the text of the code' })
    .max(
      LIMITS.codeLength,
      `must be at most ${formatCount(LIMITS.codeLength)} characters. Paste only the class or the options.`,
    ),
});

const noteSchema = z.object({ line: z.number().int(), message: z.string() });

export const codeReadingSchema = z.object({
  /** One for each class or rule, in order. */
  schedules: z.array(scheduleSchemaWith({ name: z.string(), certain: z.boolean() })),
  notes: z.array(noteSchema),
});

export type CodeNote = z.infer<typeof noteSchema>;
export type CodeReading = z.infer<typeof codeReadingSchema>;
