import { expect, test } from 'vitest';
import { BULLMQ, bullmqQueue, HOUR, range } from '../testing/applications';
import { addRubyRetry, LATER } from '../testing/seed';
import { startWithRuntime } from '../testing/servers';

test('beside many other keys, only the first action and one on an unknown queue wait for a scan', async () => {
  const { redis, act } = await startWithRuntime();
  for (let start = 0; start < 100_000; start += 10_000)
    await redis.mset(range(10_000, start).flatMap((n) => [`cache:${n}`, 1]));
  const { queue } = bullmqQueue(BULLMQ['BullMQ 6'], redis);
  await queue.add('send', {}, { delay: HOUR });
  await addRubyRetry(redis, { args: [1], at: LATER });
  expect((await act('reschedule', {}, { dueAt: LATER + 5 })).done).toBe(2);

  await addRubyRetry(redis, { args: [2], at: LATER + 9 });
  await redis.config('RESETSTAT');
  expect((await act('reschedule', { at: LATER + 9 }, { dueAt: LATER + 5 })).done).toBe(1);
  expect(await redis.info('commandstats')).not.toContain('cmdstat_scan');

  await bullmqQueue(BULLMQ['BullMQ 6'], redis, 'new').queue.add('send', {}, { delay: HOUR });
  expect((await act('discard', { queue: 'new' })).done).toBe(1);
});
