import { setTimeout as sleep } from 'node:timers/promises';
import { Redis } from 'ioredis';
import { waitAtMost } from '../server/time';
import { startBullmqWorkers } from './bullmq-workers';
import { startLocalRedis } from './local-redis';
import { startResqueWorkers } from './resque-workers';
import { seedRubyRetries } from './ruby-retries';

const READY_LISTS = [
  'resque:queue:receipts',
  'bull:sms:wait',
  'bull:sms:active',
  'bull:images:wait',
  'bull:images:active',
];

/** A private Redis, with real workers whose jobs keep failing. */
export async function startDemo(): Promise<{ url: string; stop(): Promise<void> }> {
  const local = await startLocalRedis();
  const redis = new Redis(local.url, { maxRetriesPerRequest: null }).on('error', () => {});
  await seedRubyRetries(redis);

  let isSeeded = false;
  const stops = (
    await Promise.all([
      startResqueWorkers(local.port, () => isSeeded),
      startBullmqWorkers(redis, () => isSeeded),
    ])
  ).flat();
  while ((await redis.exists(READY_LISTS)) > 0) await sleep(25);
  isSeeded = true;

  return {
    url: local.url,
    async stop() {
      await waitAtMost(1000, Promise.allSettled(stops.map((stop) => stop())));
      await local.stop();
    },
  };
}
