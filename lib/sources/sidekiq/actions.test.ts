import { expect, test } from 'vitest';
import { newJob } from '../../demo/sidekiq-jobs';
import { range } from '../../testing/applications';
import { LATER, nowSeconds } from '../../testing/seed';
import { openRuntime, outcomeOf, startWithRuntime } from '../../testing/servers';

const member = (n, more = {}) => JSON.stringify({ ...newJob('Send', [n], 'mail'), retry_count: 0, ...more });
const withoutTimes = (json) =>
  json.replace(
    /"(enqueued_at|failed_at)":(\d{10})\.\d{3}(?=[,}])/g,
    (_, name, seconds) => `"${name}":${Math.abs(seconds - nowSeconds()) < 60 ? 'NOW' : seconds}`,
  );
const ARGS =
  '"args":[{"retry_count":9,"enqueued_at":1},"\\\\","é\\"}",10.0,123456789012345678901,[]],"class":"A","jid":"b2"';

test.each([
  [
    'retry',
    `{${ARGS},"enqueued_at":1700000000123,"retry_count":3}`,
    {},
    `{${ARGS},"enqueued_at":NOW,"retry_count":2}`,
  ],
  ['dead', `{"retry_count":-1, ${ARGS} }`, {}, `{"retry_count":-1, ${ARGS} ,"enqueued_at":NOW}`],
  [
    'retry',
    `{"é":1,"retry_count":9,"args":["${'é'.repeat(2000)}",{"retry_count":9}],"class":"A","jid":"b2"}`,
    { resetAttempts: true },
    `{"é":1,"retry_count":-1,"args":["${'é'.repeat(2000)}",{"retry_count":9}],"class":"A","jid":"b2","enqueued_at":NOW}`,
  ],
  ['schedule', `{${ARGS}}`, {}, `{${ARGS},"enqueued_at":NOW}`],
  [
    'retry',
    `{${ARGS},"retry_for":60,"failed_at":1700000000.5,"retry_count":3}`,
    { resetAttempts: true },
    `{${ARGS},"retry_for":60,"failed_at":NOW,"retry_count":-1,"retried_at":1700000000.5,"enqueued_at":NOW}`,
  ],
])('job %# is queued from %s by splicing its text', async (set, stored, more, queued) => {
  const { redis, act } = await startWithRuntime();
  await redis.zadd(set, LATER, stored);
  await act('queue-now', { state: 'retrying,scheduled,dead' }, more);
  expect([withoutTimes(await redis.lpop('queue:default')), await redis.smembers('queues')]).toEqual([
    queued,
    ['default'],
  ]);
});

test('jobs that share a score are found, and each gets one of its own wherever they are moved together', async () => {
  const { redis, act, url, listed } = await startWithRuntime();
  await redis.zadd('retry', ...range(900).flatMap((n) => [LATER, member(n, { unique_for: 60 })]));
  const scores = async () =>
    new Set((await redis.zrange('retry', 0, -1, 'WITHSCORES')).filter((_, i) => i % 2));
  const jobs = await listed(900);
  expect((await openRuntime(url).act('reschedule', jobs.slice(600), { dueAt: LATER + 60 })).done).toBe(300);
  expect((await act('reschedule', { at: LATER }, { dueAt: LATER + 60 })).done).toBe(600);
  expect([(await scores()).size, (await listed(900, { at: LATER + 60 })).length]).toEqual([900, 900]);
  await act('queue-now', {});
  expect([(await scores()).size, await redis.zcount('retry', 0, nowSeconds() + 1)]).toEqual([900, 900]);
});

test('a restore does not merge a copy into the very same member', async () => {
  const { redis, act, listed } = await startWithRuntime();
  const job = member(1);
  await redis.zadd('retry', LATER, job);
  await act('discard', {});
  await redis.zadd('retry', LATER + 5, job);
  expect(outcomeOf(await act('restore', {}))).toEqual({ status: 'done', done: 0, 'already-there': 1 });
  await listed(1, { state: 'discarded' });
});

test('an action on a filter finds a job that took the place of another', async () => {
  const { redis, act, list } = await startWithRuntime();
  const members = range(6000).map((n) => member(n));
  await redis.zadd('retry', ...members.flatMap((each, n) => [LATER + n, each]));
  await expect.poll(async () => (await list('jobs')).complete).toBe(true);
  for (const n of [1550, 3550, 5550])
    await redis
      .multi()
      .zrem('retry', members[n])
      .zadd('retry', LATER + n, member(n, { class: 'New' }))
      .exec();
  expect((await act('discard', { name: 'New' })).done).toBe(3);
});
