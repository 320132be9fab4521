import { Queue, Worker } from 'bullmq';
import type { Redis } from 'ioredis';
import type { DemoOutage } from '../contract/jobs';
import { failure, type OnRun, type Stop } from './failures';

const FIRST_ORDERS = 240;
const MOST_ORDERS = 2000;
const ORDER_EVERY_MS = 2000;
const SHOPS = ['berlin-books', 'berlin-books', 'berlin-books', 'oslo-outdoor', 'porto-pottery'];
const OPTIONS = { attempts: 6, backoff: { type: 'exponential', delay: 240_000, jitter: 0.7 } };

const ignore = () => {};

/** A payment provider that is down until the visitor says otherwise, while orders keep coming. */
export async function startOutage(
  connection: Redis,
  onRun: OnRun,
): Promise<{ outage: DemoOutage; stop: Stop }> {
  const outage: DemoOutage = { isOn: true, jobs: 0, succeeded: 0, repeated: 0 };
  const queue = new Queue('payments', { connection }).on('error', ignore);
  const addOrders = (count: number) =>
    queue.addBulk(
      Array.from({ length: count }, () => {
        const order = 51_000 + outage.jobs++;
        const data = {
          order,
          shop: SHOPS[order % SHOPS.length],
          cents: 990 + ((order * 137) % 9000),
          apiToken: 'demo-token',
        };
        return { name: 'capturePayment', data, opts: OPTIONS };
      }),
    );
  await addOrders(FIRST_ORDERS);

  const captured = new Set<string | undefined>();
  const worker = new Worker<{ order: number }>(
    'payments',
    async ({ id, name, data: { order }, attemptsMade }) => {
      if (attemptsMade > 0) onRun(name, { order });
      if (outage.isOn)
        throw failure('ProviderError', `pay.example.com answered 503 for order ${order}`, 'payments');
      if (captured.has(id)) outage.repeated++;
      outage.succeeded = captured.add(id).size;
    },
    { connection, name: 'payments-1', concurrency: 10 },
  ).on('error', ignore);

  let wasOn = true;
  const orders = setInterval(() => {
    if (outage.isOn && outage.jobs < MOST_ORDERS) addOrders(wasOn ? 1 : FIRST_ORDERS).catch(ignore);
    wasOn = outage.isOn;
  }, ORDER_EVERY_MS);
  return {
    outage,
    stop() {
      clearInterval(orders);
      return Promise.all([worker.close(true), queue.close()]);
    },
  };
}
