import { z } from 'zod';
import { filterSchema, instantSchema } from './filter';
import { count, time } from './jobs';
import { LIMITS } from './limits';

export const ACTIONS = ['queue-now', 'discard', 'reschedule', 'restore', 'purge'] as const;
export type Action = (typeof ACTIONS)[number];

export const SKIP_REASONS = {
  gone: 'already run, moved or removed',
  changed: 'changed since it was listed',
  due: 'due now, so the scheduler is taking it',
  'no-queue': 'no queue is recorded for it',
  'in-flow': 'part of a flow',
  'scheduler-run': "a job scheduler's next run",
  unreadable: 'its record cannot be read',
  'wrong-type': 'a key it needs holds the wrong type',
  'still-retrying':
    'it may still be retrying: a retry counter, or a pending job with the same arguments, may be its own',
  repeat: 'a repeat of another entry with the same payload',
  'already-retried': 'already requeued from resque-web',
  'id-taken': 'another job now has its id',
  'not-pending': 'it has no due time',
  'not-discarded': 'it is not discarded',
  discarded: 'discarded; restore it first',
  unsupported: 'its queue is run by Bull or BullMQ 4, whose jobs Retryboard does not change',
  'read-only': 'its Redis server is read-only',
};
export type SkipReason = keyof typeof SKIP_REASONS;
export const isSkipReason = (text: string): text is SkipReason => Object.hasOwn(SKIP_REASONS, text);

/** These are guesses about a failed entry, which `force` overrules. */
export const FORCEABLE = ['still-retrying', 'already-retried', 'repeat'] as const satisfies SkipReason[];
export type Forceable = (typeof FORCEABLE)[number];

/** What an operator should know about a job that was done. */
export const WARNINGS = {
  'counter-may-remain':
    'a retry counter may remain, and would leave the next such job fewer retries. Look for it under resque-retry:<class>:<identifier>, and delete it',
};
export type Warning = keyof typeof WARNINGS;
export const isWarning = (text: string): text is Warning => Object.hasOwn(WARNINGS, text);

const LONGEST_SPREAD_MS = 366 * 86_400_000;

export const operationRequestSchema = z
  .strictObject({
    action: z.enum(ACTIONS),
    ids: z.array(z.string().min(1)).min(1).max(LIMITS.ids).optional(),
    filter: filterSchema.optional(),
    selection: z.string().min(1).optional(),
    all: z.boolean().optional().describe('Needed with an empty filter'),
    permanent: z.boolean().optional().describe('discard: keep no copy'),
    force: z
      .union([z.boolean(), z.array(z.enum(FORCEABLE))], {
        error: `must be true, or a list of ${FORCEABLE.join(', ')}`,
      })
      .optional()
      .describe(
        'queue-now: also queue failed entries that may not be dead; true, or the skip reasons to overrule',
      ),
    dueAt: instantSchema.optional().describe('reschedule: the first due time'),
    spreadMs: z
      .number()
      .min(0)
      .max(LONGEST_SPREAD_MS)
      .optional()
      .describe('reschedule: spread over this window'),
    perSecond: z.number().min(0.001).optional().describe('reschedule: spread at this rate'),
  })
  .superRefine((request, context) => {
    const refuse = (message: string, ...path: string[]) =>
      context.addIssue({ code: 'custom', message, path });
    const given = (...names: (keyof typeof request)[]) => names.filter((name) => request[name] !== undefined);

    if (given('ids', 'filter', 'selection').length !== 1)
      refuse('give exactly one of ids, filter and selection');
    if (request.filter && Object.keys(request.filter).length === 0 && !request.all) {
      refuse('is empty and so matches every job; add "all": true to confirm', 'filter');
    }
    if (request.permanent && request.action !== 'discard') refuse('only applies to discard', 'permanent');
    if (request.action !== 'reschedule') {
      for (const name of given('dueAt', 'spreadMs', 'perSecond')) refuse('only applies to reschedule', name);
    } else if (request.dueAt === undefined) refuse('is needed to reschedule', 'dueAt');
    if (given('spreadMs', 'perSecond').length > 1) refuse('give only one of spreadMs and perSecond');
  });

export const operationSchema = z.object({
  id: z.string(),
  action: z.string(),
  status: z.enum(['running', 'done', 'cancelled', 'failed']),
  total: count,
  done: count,
  skipped: count,
  skippedBy: z.record(z.string(), count),
  warnedBy: z.record(z.string(), count).default({}).describe('Jobs that were done, but with a warning'),
  truncated: z.boolean().default(false).describe('True when its filter saw only part of the jobs'),
  user: z.string(),
  subject: z.string().describe('What was acted on, in words'),
  startedAt: time,
  finishedAt: time.nullable(),
  error: z.string().nullable(),
  undoUntil: time.nullable().describe('Until when the discarded jobs are kept'),
});

export const selectionRequestSchema = z.strictObject({ filter: filterSchema, all: z.boolean().optional() });
export const selectionSchema = z.object({ id: z.string(), count, expiresAt: time, truncated: z.boolean() });

export type OperationRequest = z.infer<typeof operationRequestSchema>;
export type Operation = z.infer<typeof operationSchema>;
export type Selection = z.infer<typeof selectionSchema>;

export const idempotencyKeySchema = z.string().min(1).max(LIMITS.idempotencyKeyLength).optional();
