import type { Schedule } from '../backoff/dialects/registry';

/** The parts of a BullMQ 5 or 6 job that are used. */
export interface RetryableJob {
  id?: string;
  name: string;
  queueName: string;
  queueQualifiedName: string;
  data: unknown;
  attemptsMade: number;
  attemptsStarted?: number;
  opts: { attempts?: number; backoff?: unknown };
  updateData(data: never): Promise<void>;
  moveToDelayed(timestamp: number, token?: string): Promise<void>;
}

export type ErrorClass = abstract new (...args: never[]) => unknown;

/** Error classes, whose subclasses match too, or a predicate. */
export type ErrorMatcher<Job> = ErrorClass | readonly ErrorClass[] | ((error: Error, job: Job) => boolean);

export interface Retry<Job> {
  job: Job;
  error: Error;
  /** The number of the coming retry, from 1. */
  retry: number;
  delayMs: number;
}

export interface GiveUp<Job> {
  job: Job;
  error: Error;
  reason: 'exhausted' | 'fatal' | 'not-retryable';
}

export interface Once<Job> {
  /** What makes two jobs the same message. A job without a key is not guarded. */
  key(job: Job): string | number | null | undefined;
  /** How long a success is remembered. One hour by default. */
  lifespanMs?: number;
  /** How long the lock outlasts a crashed worker. 30 seconds by default. */
  lockMs?: number;
}

export interface RetryOptions<Job extends RetryableJob> {
  policy: Schedule;
  /** An ioredis client, its options, or a URL. With one, a policy saved in the dashboard replaces `policy`. */
  connection?: object | string;
  /** Lets the dashboard list the worker before its first job. */
  queue?: string;
  /** Retry only these errors. */
  retryOn?: ErrorMatcher<Job>;
  /** Never retry these. It wins over `retryOn`. */
  fatal?: ErrorMatcher<Job>;
  /** The job's data for the next attempt; undefined leaves it as it is. */
  argsForRetry?(
    data: Job['data'],
    retry: Retry<Job>,
  ): Job['data'] | undefined | Promise<Job['data'] | undefined>;
  onRetry?(retry: Retry<Job>): unknown;
  onGiveUp?(giveUp: GiveUp<Job>): unknown;
  once?: Once<Job> | Once<Job>['key'];
  /** Hears of errors in callbacks and in Redis, which never replace the job's own. By default they are process warnings. */
  onError?(error: unknown): void;
  /** The source of jitter. */
  random?(): number;
}
