import { expect, onTestFinished } from 'vitest';
import { withRetries } from '../worker';
import { bullmqQueue, HOUR } from './applications';
import { startRedis } from './servers';

export const fixed = (attempts, backoff = HOUR) => ({ dialect: 'bullmq', settings: { attempts, backoff } });
export const alwaysFail = () => Promise.reject(new Error('down'));

/** A Redis and a queue, with `serve` to start a worker under `withRetries` and lists of what its callbacks heard. */
export async function setUp(library) {
  const server = await startRedis();
  const connection = { host: '127.0.0.1', port: server.port };
  const { queue, work } = bullmqQueue(library, connection);
  const [heard, reported, workerErrors] = [[], [], []];
  function serve(processor, options, workerOptions = {}) {
    const wrapped = withRetries(processor, {
      onRetry: ({ job }) => heard.push(`${job.name}: retry`),
      onGiveUp: ({ job, reason }) => heard.push(`${job.name}: ${reason}`),
      onError: (error) => reported.push(error.message),
      ...options,
    });
    onTestFinished(() => wrapped.close());
    return work(wrapped, workerOptions).on('error', (error) => workerErrors.push(error.message));
  }
  const timesDelayed = async () =>
    (await server.redis.xrange('bull:mail:events', '-', '+')).filter(([, [, event]]) => event === 'delayed')
      .length;
  const delayedAtLeast = (times) => expect.poll(timesDelayed).toBeGreaterThanOrEqual(times);
  return { ...server, connection, queue, work, serve, heard, reported, workerErrors, delayedAtLeast };
}
