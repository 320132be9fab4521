import type { State } from '../api/filter';
import type { JobDetail } from '../api/jobs';
import type { Action, SkipReason, Warning } from '../api/operations';
import type { Problem } from '../api/problem';
import type { Masker } from '../json/mask';
import type { WorkerStamp } from '../policies/records';
import type { Pace } from '../redis/pace';
import type { RedisServer } from '../redis/server';

/** Where a job is. Each area is read, sorted and kept fresh on its own. */
export const AREAS = ['pending', 'dead', 'discarded'] as const;
export type Area = (typeof AREAS)[number];

/** What many jobs have in common. Jobs share one such object, which keeps them small and filters fast. */
export interface Kind {
  source: Source;
  state: State;
  queue: string | null;
  name: string | null;
  errorType: string | null;
  /** The error message with its variable parts masked; null when no error is known. */
  pattern: string | null;
  groupId: string;
  maxAttempts: number | null;
  /** Set by `withRetries` on the jobs whose retries it decides. */
  stamp?: WorkerStamp;
  /** For discarded jobs, the operation that did it. */
  operation?: string;
  note?: string;
}

/** What the catalog keeps of one job: masked, and cut to list size. */
export interface Summary {
  kind: Kind;
  args: string;
  argsTruncated: boolean;
  /** The arguments with their escapes undone, where they have any. */
  plainArgs: string | undefined;
  failures: number;
  message: string;
  /** As stored. */
  failedAt: string | null;
}

export interface Entry extends Summary {
  /** When it is due, died or was discarded, by area. */
  at: number;
  /** Names its content; with the source and `at`, unique. */
  key: string;
  /** Of the stored record, in bytes. */
  size: number;
  /** The shelf's own bookkeeping; sources give 0. */
  slot: number;
  /** Only for discarded jobs, whose `at` is something else. */
  dueAt?: number | null;
}

/** The part of a job's id that its source reads. */
export interface Ref {
  at: number;
  key: string;
}

/** Where a source puts what it reads. */
export interface Shelf {
  /** False once the job limit is reached and a job at that time would come after all that are kept. */
  admits(at: number): boolean;
  add(entry: Entry): void;
  remove(entry: Entry): void;
  revise(entry: Entry, summary: Summary): void;
  find(source: Source, ref: Ref): Entry | undefined;
  readonly isFull: boolean;
}

export interface SourceContext {
  server: RedisServer;
  pace: Pace;
  shelves: Record<Area, Shelf>;
  masker: Masker;
}

export interface Step {
  action: Action;
  operationId: string;
  /** How long a discarded job is kept; 0 keeps no copy. */
  keepMs: number;
  /** The guesses about dead jobs that are overruled. */
  force: readonly SkipReason[];
  /** True when nothing may be postponed any more. */
  isLastTurn?: boolean;
  /** Shared by all of the operation's sources. `failure` is what went wrong after the last batch's jobs had moved. */
  batches: { sent: number; failure?: Problem };
}

export interface Target<Held extends Entry = Entry> {
  entry: Held;
  /** The new due time, when rescheduling. */
  dueAt: number;
}

export type Outcome = 'done' | SkipReason;

export interface BatchResult {
  outcomes: Outcome[];
  /** One for each job that was done with a warning. */
  warnings?: Warning[];
  /** Jobs without an outcome yet, which may go through once others of the operation have. */
  postponed?: Target[];
}

export interface SourceStatus {
  schedulerAlive: boolean | null;
  queues: { name: string; paused: boolean }[];
  problems: string[];
}

/** The whole record, masked. */
export type Particulars = Pick<
  JobDetail,
  | 'argsJson'
  | 'backtrace'
  | 'worker'
  | 'earlierErrors'
  | 'libraryId'
  | 'attemptStartedAt'
  | 'schedule'
  | 'customBackoff'
> & { summary: Summary; message: string };

/** One Resque namespace or one BullMQ queue. Only its implementation knows that library's keys. */
export interface Source {
  /** As the API shows it. The queues under one BullMQ prefix share it. */
  readonly id: string;
  /** Begins the id of each of its jobs. */
  readonly tag: string;
  readonly library: 'resque' | 'bullmq';
  /** Its library and key prefix. Retryboard's keys for it contain this, and so share its cluster slot. */
  readonly scope: string;
  readonly context: SourceContext;

  /** Brings the area's shelf in line with Redis, and writes nothing. */
  refresh(area: Area): Promise<void>;
  /** As of the last refresh. */
  status(): SourceStatus;
  /** Whether the job limit made it leave jobs out. */
  isTruncated(area: Area): boolean;
  /** The discarded jobs that it left out. They are read on demand, so that an undo always finds its own. */
  discardedBeyondLimit(): AsyncGenerator<Entry[]>;
  /** Asks Redis about refs that are not on the shelf. */
  locate(area: Area, refs: Ref[]): Promise<(Entry | SkipReason)[]>;
  /** Reads the job from Redis; null when it has left. */
  inspect(area: Area, entry: Entry): Promise<Particulars | null>;
  /** Why queueing this job would be wrong, where that depends on other jobs. */
  caveat(area: Area, entry: Entry): string | undefined;
  /** Whether this action needs a current picture of all its pending jobs, beyond those acted on. */
  dependsOnPending(area: Area, action: Action): boolean;
  /** Acts in short atomic batches, and yields the outcomes of each. Stopping between them is safe. */
  act(area: Area, targets: Target[], step: Step): AsyncGenerator<BatchResult>;
  /** Drops an entry to make room for one that comes earlier. */
  evict(area: Area, entry: Entry): void;
}
