import { expect, test } from 'vitest';
import { BULLMQ, bullmqQueue, HOUR, retried } from '../../testing/applications';
import { LATER } from '../../testing/seed';
import { outcomeOf, startWithRuntime } from '../../testing/servers';

async function withRetry(options) {
  const world = await startWithRuntime();
  await bullmqQueue(BULLMQ['BullMQ 6'], { host: '127.0.0.1', port: world.port }).fail([
    retried([1], options),
  ]);
  return world;
}

test.each([Number.MAX_SAFE_INTEGER, Number.MAX_VALUE, 2 ** 31 - 1])(
  '%d attempts are endless',
  async (attempts) => {
    expect(await (await withRetry({ attempts })).listed(1)).toMatchObject([
      { maxAttempts: null, endless: true },
    ]);
  },
);

test('options that are stored as strings give their schedule', async () => {
  const { listed, runtime } = await withRetry({
    attempts: '5',
    backoff: { type: 'exponential', delay: `${HOUR}` },
  });
  expect(await runtime.detail((await listed(1))[0].id)).toMatchObject({
    maxAttempts: 5,
    schedule: { settings: { attempts: 5, backoff: { type: 'exponential', delay: HOUR } } },
  });
});

test('an id without its hash can be discarded, and not rescheduled', async () => {
  const { redis, listed, act } = await withRetry({});
  await redis.del('bull:mail:1');
  const jobs = await listed(1, { state: 'unreadable' });
  expect(outcomeOf(await act('reschedule', jobs, { dueAt: LATER }))).toMatchObject({
    done: 0,
    unreadable: 1,
  });
  expect((await act('discard', jobs)).done).toBe(1);
  expect(await redis.zcard('bull:mail:delayed')).toBe(0);
});
