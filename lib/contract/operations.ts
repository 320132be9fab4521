import { z } from 'zod';
import { ACTION_ENTRIES, ACTION_SETTINGS, ACTIONS } from './actions';
import { filterSchema, instantSchema } from './filter';
import { count, time } from './jobs';
import { LIMITS } from './limits';

/** The reasons for skipping a job that any library can have. An adapter declares its own beside these. */
export const SKIP_REASONS = {
  gone: 'already run, moved or removed',
  changed: 'changed since it was listed',
  'no-queue': 'no queue is recorded for it',
  unreadable: 'its record cannot be read',
  'wrong-type': 'a key it needs holds the wrong type',
  'still-retrying':
    'it may still be retrying: a retry counter, or a pending job with the same arguments, may be its own',
  repeat: 'a repeat of another entry with the same payload',
  'already-retried': 'already requeued from resque-web',
  'not-pending': 'it has no due time',
  'not-discarded': 'it is not discarded',
  discarded: 'discarded; restore it first',
  'read-only': 'its Redis server is read-only',
};
export type SkipReason = keyof typeof SKIP_REASONS;
export const isSkipReason = (text: string): text is SkipReason => Object.hasOwn(SKIP_REASONS, text);

/** These are guesses about a failed entry, which `force` overrules. */
export const FORCEABLE = ['still-retrying', 'already-retried', 'repeat'] as const satisfies SkipReason[];
export type Forceable = (typeof FORCEABLE)[number];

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
    for (const name of ACTION_SETTINGS) {
      const rule = ACTION_ENTRIES[request.action].settings?.[name];
      if (rule === 'required' && request[name] === undefined) refuse(`is needed to ${request.action}`, name);
      if (rule || request[name] === undefined || request[name] === false) continue;
      const takers = ACTIONS.filter((action) => ACTION_ENTRIES[action].settings?.[name]);
      refuse(`only applies to ${takers.join(' and ')}`, name);
    }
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
export const selectionSchema = z.object({
  id: z.string(),
  count,
  expiresAt: time,
  truncated: z.boolean(),
  partlySearched: count.describe(
    'How many of the jobs may hold an excluded word past the part that was searched',
  ),
});

export type OperationRequest = z.infer<typeof operationRequestSchema>;
export type Operation = z.infer<typeof operationSchema>;
export type Selection = z.infer<typeof selectionSchema>;

export const idempotencyKeySchema = z.string().min(1).max(LIMITS.idempotencyKeyLength).optional();
