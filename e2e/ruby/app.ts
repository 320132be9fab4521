// Everything started here is stopped when the current test ends.
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { expect, onTestFinished } from 'vitest';
import { consoleOf, startRuby as startRubyFile } from '../../lib/testing/ruby';
import { openRuntime, startRedis } from '../../lib/testing/servers';

export const DEAD = { state: 'dead' };
export const DISCARDED = { state: 'discarded' };

export const range = (length: number) => Array.from({ length }, (_, i) => i);
export const numberOf = (job) => JSON.parse(job.argsJson)[0];

/** A Redis, and the Ruby application of app/ on it. Its jobs fail until `endOutage`. */
export async function startApp({ namespace = 'resque', backend = 'suppressing' } = {}) {
  const { redis, port, url } = await startRedis();
  const folder = mkdtempSync(join(tmpdir(), 'retryboard-ruby-'));
  onTestFinished(() => rmSync(folder, { recursive: true, force: true, maxRetries: 3 }));
  for (const file of ['outage', 'runs', 'hooks']) writeFileSync(join(folder, file), '');

  const shared = { REDIS_PORT: port, NAMESPACE: namespace, BACKEND: backend, FOLDER: folder };
  const ruby = consoleOf(startRuby('console', shared));
  const keys = (pattern: string) => redis.keys(`${namespace}:${pattern}`);
  const locks = () => keys('*resque_scheduler_master_lock');
  const read = (file: string) =>
    readFileSync(join(folder, file), 'utf8')
      .split('\n')
      .slice(0, -1)
      .map((line) => JSON.parse(line));
  const runs = () => read('runs');
  const workers = [];

  return {
    redis,
    keys,
    locks,
    runs,
    /** Runs code with the methods of app/console.rb, and gives its value. */
    ruby,
    /** The arguments of each job whose enqueue hook the scheduler has run. */
    hooks: () => read('hooks'),
    /** The first argument of each run that succeeded, in ascending order. */
    succeeded: () =>
      runs()
        .flatMap(({ args, failed }) => (failed ? [] : [args[0]]))
        .sort((a, b) => a - b),
    startOutage: () => writeFileSync(join(folder, 'outage'), ''),
    endOutage: () => rmSync(join(folder, 'outage')),
    openRetryboard: () => openRuntime(url),

    /** Returns once it has registered. */
    async startWorker({ forks = true } = {}) {
      const worker = startRuby('worker', { ...shared, FORK_PER_JOB: forks });
      workers.push(worker);
      await expect
        .poll(async () => String(await redis.smembers(`${namespace}:workers`)))
        .toContain(`:${worker.pid}:`);
    },

    /** Returns once it has taken its lock. */
    async startScheduler({ hookMs = 0, lockSeconds = 180, lockPrefix = '' } = {}) {
      const hooksBefore = read('hooks').length;
      const scheduler = startRuby('scheduler', {
        ...shared,
        HOOK_MS: hookMs,
        LOCK_TIMEOUT: lockSeconds,
        RESQUE_SCHEDULER_MASTER_LOCK_PREFIX: lockPrefix,
      });
      // A short lock can come and go between two looks.
      await expect
        .poll(async () => (await locks()).length > 0 || read('hooks').length > hooksBefore)
        .toBe(true);
      return scheduler;
    },

    /** Waits until the scheduler has queued every delayed job. */
    drained: () => expect.poll(() => keys('delayed_queue_schedule')).toEqual([]),

    /** Lets the workers empty the queue and end their last jobs, so that the count of runs is final. */
    async stopWorkers() {
      await expect.poll(() => keys('queue:*')).toEqual([]);
      await Promise.all(workers.splice(0).map((worker) => worker.stop('SIGQUIT')));
    },

    /** What a job that has run or been discarded must not leave. Failure records expire by themselves. */
    leftovers: async () =>
      (
        await Promise.all(['resque-retry:*', 'timestamps:*', 'delayed*', 'queue:*', 'failed'].map(keys))
      ).flat(),
  };
}

export async function startWithRetryboard(options = {}) {
  const app = await startApp(options);
  return { ...app, ...app.openRetryboard() };
}

const startRuby = (role: string, env) => startRubyFile([join(import.meta.dirname, 'app/main.rb'), role], env);
