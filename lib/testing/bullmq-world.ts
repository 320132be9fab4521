// A Redis with Retryboard on it, and a BullMQ application whose workers run only when a test says so.
import { onTestFinished, vi } from 'vitest';
import { bullmqQueue, HOUR } from './applications';
import { snapshot } from './seed';
import { startWithRuntime } from './servers';

/** The options that leave a job in each state after `failAll`. */
export const STATE_OPTIONS = {
  retrying: { attempts: 5, backoff: HOUR },
  delayed: { delay: HOUR },
  dead: { attempts: 1 },
};
export const FAILURE_OPTIONS = [
  'failParentOnFailure',
  'continueParentOnFailure',
  'ignoreDependencyOnFailure',
  'removeDependencyOnFailure',
];

/** Polls faster than `expect.poll`, for tests that wait hundreds of times. */
export const until = (condition) => vi.waitUntil(condition, { interval: 2, timeout: 20_000 });

/** Children are in `mail`, or in the same queue as their parent, so one pass in this order finishes a flow. */
export const QUEUES = ['mail', 'reports'];

export function bullmqApplication(library, redis, options = {}) {
  const { host, port, db } = redis.options;
  const connection = { host, port, db };
  const parts = Object.fromEntries(
    QUEUES.map((name) => [name, bullmqQueue(library, connection, name, options)]),
  );
  const flows = new library.FlowProducer({ connection }).on('error', () => {});
  onTestFinished(() => flows.close());

  async function isIdle(name) {
    const base = `bull:${name}`;
    const [[, busy], [, due]] = await redis
      .multi()
      .exists(`${base}:wait`, `${base}:prioritized`, `${base}:active`)
      .zcount(`${base}:delayed`, 0, (Date.now() + 1000) * 4096)
      .exec();
    return busy + due === 0;
  }

  /** Runs what is due, a job at a time. Gives the names of the jobs that the processor got, in order. */
  async function runAll(processor = undefined) {
    const runs = [];
    for (const name of QUEUES) {
      if (await isIdle(name)) continue;
      const worker = parts[name].work(async (job, token) => {
        runs.push(job.name);
        return processor?.(job, token);
      });
      await until(() => isIdle(name));
      await worker.close();
    }
    return runs;
  }

  return {
    redis,
    flows,
    runAll,
    queue: parts.mail.queue,
    queues: Object.fromEntries(QUEUES.map((name) => [name, parts[name].queue])),
    /** Every job that runs fails, unless its data says `succeeds`. */
    failAll: () =>
      runAll(async (job) => {
        if (!job.data.succeeds) throw new TypeError('smtp is down');
      }),
  };
}

export async function startWithApplication(library, options = {}) {
  const world = await startWithRuntime();
  const application = bullmqApplication(library, world.redis, options);
  await Promise.all(Object.values(application.queues).map((queue) => queue.waitUntilReady()));
  return { ...world, ...application };
}

/** A snapshot with the event streams too. */
export async function everything(redis) {
  const contents = await snapshot(redis);
  for (const key of await redis.keys('bull:*:events')) contents[key] = await redis.xrange(key, '-', '+');
  return contents;
}
