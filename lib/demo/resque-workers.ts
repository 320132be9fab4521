import type { Redis } from 'ioredis';
import { type ConnectionOptions, Plugins, Queue, Scheduler, Worker } from 'node-resque';
import { type OnRun, failure, type Stop } from './failures';
import { RUBY_JOBS, RUBY_NAMESPACE } from './ruby-retries';

const ignore = () => {};
// Given only an address, node-resque would require ioredis by name, which the bundle lacks. Its types are ioredis 5's.
const connectionTo = (redis: Redis, namespace: string) =>
  ({ redis, namespace }) as unknown as ConnectionOptions;

async function work(
  redis: Redis,
  namespace: string,
  jobs: ConstructorParameters<typeof Worker>[1],
  queues: string[],
): Promise<Stop> {
  const connection = connectionTo(redis, namespace);
  const worker = new Worker({ connection, queues, timeout: 200, name: `demo:${namespace}` }, jobs).on(
    'error',
    ignore,
  );
  const scheduler = new Scheduler({ connection, timeout: 500 }).on('error', ignore);
  await Promise.all([worker.connect(), scheduler.connect()]);
  await worker.start();
  await scheduler.start();
  return () => Promise.all([worker.end(), scheduler.end()]);
}

/** node-resque workers: one whose mail keeps failing, and one that stands in for Ruby and succeeds. */
export async function startResqueWorkers(redis: Redis, onRun: OnRun): Promise<Stop[]> {
  const sendReceipt = {
    plugins: [Plugins.Retry],
    pluginOptions: { Retry: { retryLimit: 8, backoffStrategy: [90_000, 300_000, 900_000, 3_600_000] } },
    async perform(...args: unknown[]) {
      onRun('sendReceipt', args);
      throw failure('SmtpError', `421 mailbox ${String(args[0])} is busy, try later`, 'mail');
    },
  };
  const queue = new Queue({ connection: connectionTo(redis, 'resque') }, { sendReceipt }).on('error', ignore);
  await queue.connect();
  for (let n = 1; n <= 14; n++)
    await queue.enqueue('receipts', 'sendReceipt', [`customer${n}@example.com`, 4200 + n]);

  const names = [...RUBY_JOBS.map(({ name }) => name), 'SendNewsletter'];
  const standIns = Object.fromEntries(
    names.map((name) => [name, { perform: async (...args: unknown[]) => onRun(name, args) }]),
  );
  return Promise.all([
    work(redis, 'resque', { sendReceipt }, ['receipts']),
    work(redis, RUBY_NAMESPACE, standIns, [...RUBY_JOBS.map((job) => job.queue), 'mail']),
  ]);
}
