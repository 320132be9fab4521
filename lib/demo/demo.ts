import { EventEmitter } from 'node:events';
import { setTimeout as sleep } from 'node:timers/promises';
import { Redis } from 'ioredis';
import { waitAtMost } from '../util/time';
import { startBullmqWorkers } from './bullmq-workers';
import { startLocalRedis } from './local-redis';
import { startOutage } from './outage';
import { startResqueWorkers } from './resque-workers';
import { seedRubyRetries } from './ruby-retries';
import { startSidekiqRetries } from './sidekiq-retries';

const READY_LISTS = [
  'resque:queue:receipts',
  'bull:sms:wait',
  'bull:sms:active',
  'bull:images:wait',
  'bull:images:active',
  'bull:payments:wait',
];

/** A private Redis, with real workers whose jobs keep failing. */
export async function startDemo() {
  const local = await startLocalRedis();
  const redis = new Redis(local.url, { maxRetriesPerRequest: null }).on('error', () => {});
  await seedRubyRetries(redis);

  let isSeeded = false;
  const runs = new EventEmitter<{ run: [job: string] }>();
  const onRun = (name: string, args: unknown) =>
    isSeeded && runs.emit('run', `${name} ${JSON.stringify(args)}`);
  const stops = (
    await Promise.all([
      startResqueWorkers(redis, onRun),
      startBullmqWorkers(redis, onRun),
      startSidekiqRetries(redis, onRun),
    ])
  ).flat();
  const payments = await startOutage(redis, onRun);
  stops.push(payments.stop);
  while ((await redis.exists(READY_LISTS)) > 0) await sleep(25);
  isSeeded = true;

  return {
    url: local.url,
    runs,
    outage: payments.outage,
    async stop() {
      await waitAtMost(1000, Promise.allSettled(stops.map((stop) => stop())));
      await local.stop();
    },
  };
}
