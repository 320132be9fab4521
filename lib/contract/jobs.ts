import { z } from 'zod';
import { scheduleSchema } from '../backoff/schema';
import { STATES } from './filter';
import { LIBRARY_NAMES } from './libraries';

export const time = z.string().meta({ format: 'date-time' });
export const count = z.number().int().min(0);

export const freshnessSchema = z.object({
  complete: z.boolean().describe('False while jobs are still being read, or while a server is down'),
  truncated: z
    .boolean()
    .describe('True when there are more jobs than --max-jobs, and only the first are shown'),
  asOf: time,
});

export const pageOf = <Item extends z.ZodType>(item: Item) =>
  freshnessSchema.extend({ items: z.array(item), nextCursor: z.string().nullable(), total: count });

export const jobSchema = z.object({
  id: z.string(),
  source: z.string(),
  server: z.string(),
  queue: z.string().nullable(),
  name: z.string().nullable(),
  argsJson: z.string(),
  argsTruncated: z.boolean(),
  state: z.enum(STATES),
  dueAt: time.nullable(),
  failures: count,
  maxAttempts: z.number().min(1).nullable(),
  error: z
    .object({
      type: z.string().nullable(),
      message: z.string(),
      failedAt: time.nullable(),
      failedAtText: z.string().optional().describe('The stored time, where it has no zone'),
    })
    .nullable(),
  policy: z
    .object({
      name: z.string().nullable().describe("The saved policy; null for one in the worker's code"),
      givesUp: z.object({ earliest: time, latest: time }).nullable(),
    })
    .optional()
    .describe('Present when maxAttempts comes from a policy'),
  discardedAt: time.optional(),
  note: z.string().optional().describe('Why this job is unreadable, or cannot be queued'),
});

export const jobDetailSchema = jobSchema.extend({
  backtrace: z.array(z.string()),
  worker: z.string().nullable(),
  earlierErrors: z.array(
    z.object({ type: z.string().nullable(), message: z.string(), backtrace: z.array(z.string()) }),
  ),
  libraryId: z.string().nullable().describe("The library's own id for the job, where it gives one"),
  attemptStartedAt: time.nullable(),
  schedule: scheduleSchema.nullable(),
  customBackoff: z.string().nullable().describe('The name of a strategy whose waits cannot be known'),
});

export const timestampSchema = z.object({
  dueAt: time,
  count,
  retrying: count,
  job: jobSchema.optional().describe('Present when it is the only one'),
});

export const groupSchema = z.object({
  id: z.string(),
  name: z.string().nullable(),
  errorType: z.string().nullable(),
  pattern: z.string(),
  count,
  nextDueAt: time.nullable(),
  example: jobSchema,
});

export const forecastSchema = freshnessSchema.extend({
  intervalMs: count,
  total: count,
  intervals: z.array(
    z.object({
      from: time,
      to: time,
      count,
      queues: z.array(z.object({ queue: z.string().nullable(), count })),
    }),
  ),
});

const countsSchema = z.object({
  retrying: count,
  scheduled: count,
  unreadable: count,
  overdue: count,
  dead: count,
});

export const sourcesSchema = freshnessSchema.extend({
  servers: z.array(
    z.object({
      name: z.string(),
      address: z.string(),
      error: z.string().nullable(),
      readOnlyReason: z.string().nullable(),
    }),
  ),
  sources: z.array(
    z.object({
      id: z.string(),
      server: z.string(),
      library: z.enum(LIBRARY_NAMES),
      schedulerAlive: z.boolean().nullable().describe('Null where the workers do the scheduling'),
      counts: countsSchema,
      queues: z.array(
        z.object({
          name: z.string().nullable(),
          paused: z.boolean(),
          counts: countsSchema,
          oldestOverdueAt: time.nullable(),
        }),
      ),
      problems: z.array(z.string()),
    }),
  ),
  demoRun: z.object({ job: z.string(), at: time }).optional().describe('In the demo, the job that ran last'),
});

/** A job counts as overdue once its scheduler has had this long to take it; resque-scheduler polls every 5 s. */
export const OVERDUE_AFTER_MS = 10_000;

export type Freshness = z.infer<typeof freshnessSchema>;
export type Page<Item> = Freshness & { items: Item[]; nextCursor: string | null; total: number };
export type Job = z.infer<typeof jobSchema>;
export type JobDetail = z.infer<typeof jobDetailSchema>;
export type Timestamp = z.infer<typeof timestampSchema>;
export type Group = z.infer<typeof groupSchema>;
export type Forecast = z.infer<typeof forecastSchema>;
export type Counts = z.infer<typeof countsSchema>;
export type Sources = z.infer<typeof sourcesSchema>;
