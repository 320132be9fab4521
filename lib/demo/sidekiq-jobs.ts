// Writes and runs jobs as Sidekiq 7 does, so that the demo needs no Ruby.
import { randomBytes } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import { deflateSync } from 'node:zlib';
import type { Redis } from 'ioredis';
import type { Stop } from './failures';

export interface SidekiqJob {
  class: string;
  args: unknown[];
  queue: string;
  retry: number | boolean;
  jid: string;
  retry_count?: number;
  [field: string]: unknown;
}

export interface RubyError {
  type: string;
  message: string;
  backtrace?: string[];
}

const DEFAULT_RETRIES = 25;
const POLL_MS = 50;
const BEAT_EVERY_MS = 5000;
const POP_DUE = `local job = redis.call('ZRANGEBYSCORE', KEYS[1], '-inf', ARGV[1], 'LIMIT', 0, 1)[1]
if job then redis.call('ZREM', KEYS[1], job) end
return job`;

/** Sidekiq tells seconds from milliseconds by their fraction. */
const nowSeconds = () => Date.now() / 1000 + 0.0001;

export const newJob = (
  name: string,
  args: unknown[],
  queue: string,
  retry: number | boolean = true,
): SidekiqJob => ({
  retry,
  queue,
  args,
  class: name,
  jid: randomBytes(12).toString('hex'),
  created_at: nowSeconds(),
});

/** Puts a job that has failed into the retry set, or into the dead set once its retries are used up. */
export function failJob(
  redis: Redis,
  job: SidekiqJob,
  error: RubyError,
  waitS: number,
  failedAt = nowSeconds(),
): Promise<number> {
  const count = (job.retry_count ?? -1) + 1;
  const failed = {
    ...job,
    error_message: error.message,
    error_class: error.type,
    [job.retry_count === undefined ? 'failed_at' : 'retried_at']: failedAt,
    retry_count: count,
    error_backtrace: error.backtrace && deflateSync(JSON.stringify(error.backtrace)).toString('base64'),
  };
  const isDead = count >= (typeof job.retry === 'number' ? job.retry : DEFAULT_RETRIES);
  return redis.zadd(isDead ? 'dead' : 'retry', failedAt + (isDead ? 0 : waitS), JSON.stringify(failed));
}

/** One process: its heartbeat, its poller and a worker. `perform` gives the error of a job that fails. */
export async function startSidekiq(
  redis: Redis,
  queues: string[],
  waitS: number,
  perform: (job: SidekiqJob) => RubyError | undefined,
): Promise<Stop> {
  const identity = `demo:${process.pid}:${randomBytes(6).toString('hex')}`;
  const info = JSON.stringify({ hostname: 'demo', queues, identity, version: '7.3.10' });
  let [beatAt, isStopped] = [-Infinity, false];

  async function beat() {
    beatAt = Date.now();
    await redis
      .multi()
      .sadd('processes', identity)
      .hset(identity, { info, beat: nowSeconds(), quiet: 'false' })
      .expire(identity, 60)
      .exec();
  }
  /** Gives false when there was nothing to do. */
  async function step(): Promise<boolean> {
    if (Date.now() - beatAt > BEAT_EVERY_MS) await beat();
    for (const set of ['retry', 'schedule']) {
      const due = await redis.eval(POP_DUE, 1, set, nowSeconds());
      const queue = typeof due === 'string' && (JSON.parse(due) as SidekiqJob).queue;
      if (queue) await redis.multi().sadd('queues', queue).lpush(`queue:${queue}`, String(due)).exec();
    }
    let hasWorked = false;
    for (const queue of queues) {
      const json = await redis.rpop(`queue:${queue}`);
      const job = json === null ? undefined : (JSON.parse(json) as SidekiqJob);
      const error = job && perform(job);
      if (error) await failJob(redis, job, error, waitS);
      hasWorked ||= job !== undefined;
    }
    return hasWorked;
  }

  await beat();
  const running = (async () => {
    while (!isStopped) if (!(await step().catch(() => false))) await sleep(POLL_MS);
  })();
  return () => {
    isStopped = true;
    return running;
  };
}
