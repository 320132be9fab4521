import { expect, test } from 'vitest';
import { newJob } from '../../demo/sidekiq-jobs';
import { range } from '../../testing/applications';
import { LATER, nowSeconds, snapshot } from '../../testing/seed';
import { openRuntime, outcomeOf, startWithRuntime } from '../../testing/servers';

const member = (n, more = {}) => JSON.stringify({ ...newJob('Send', [n], 'mail'), retry_count: 0, ...more });
const LOCK = { jid: 'a1', lock: 'until_executed', lock_digest: 'uniquejobs:d' };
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

test('a discard frees the lock that its job holds, and an undo brings it back', async () => {
  const { redis, act } = await startWithRuntime();
  await redis
    .multi()
    .zadd('retry', LATER, member(1, LOCK))
    .set('uniquejobs:d', 'a1')
    .hset('uniquejobs:d:LOCKED', 'a1', 5)
    .zadd('uniquejobs:digests', 5, 'uniquejobs:d')
    .exec();
  const before = await snapshot(redis);
  const { id, warnedBy } = await act('discard', {});
  expect([await snapshot(redis), warnedBy]).toEqual([{}, {}]);
  await act('restore', { operation: id });
  expect(await snapshot(redis)).toEqual(before);
});

test.each([
  [{ ...LOCK, lock: 'until_expired' }, 'a1', { 'lock-remains': 1 }],
  [{ unique_for: 600 }, 'other', { 'lock-remains': 1 }],
  [LOCK, 'other', {}],
])(
  'a discard of a job with %j leaves a lock held by %s, and warns of %j',
  async (fields, holder, warnedBy) => {
    const { redis, act } = await startWithRuntime();
    await redis.multi().zadd('retry', LATER, member(1, fields)).hset('uniquejobs:d:LOCKED', holder, 5).exec();
    expect([(await act('discard', {})).warnedBy, await redis.hkeys('uniquejobs:d:LOCKED')]).toEqual([
      warnedBy,
      [holder],
    ]);
  },
);

test('a job is not handed to a poller that would drop it, nor edited away from its lock', async () => {
  const { redis, act, listed } = await startWithRuntime();
  await redis.multi().zadd('dead', LATER, member(1, LOCK)).hset('uniquejobs:d:LOCKED', 'other', 5).exec();
  const jobs = await listed(1, { state: 'dead' });
  expect((await act('queue-now', jobs)).skippedBy).toEqual({ 'lock-taken': 1 });
  expect((await act('edit', jobs, { argsJson: '[2]' })).skippedBy).toEqual({ unique: 1 });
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

test.each([
  ['queue-now', 'dead', {}],
  ['queue-now', 'retry', {}],
  ['reschedule', 'retry', { dueAt: 0 }],
])(
  '%s from %s brings only one of several equal locked jobs forward, however often it is asked',
  async (action, set, more) => {
    const { redis, act } = await startWithRuntime();
    await redis.zadd(
      set,
      ...range(3).flatMap((n) => [LATER + n, member(1, { ...LOCK, jid: `a${n}`, retry_count: 4 })]),
    );
    for (let round = 0; round < 2; round++) {
      const operation = await act(
        action,
        { state: action === 'reschedule' ? 'retrying' : 'retrying,dead' },
        more,
      );
      expect(outcomeOf(operation)).toEqual({ status: 'done', done: 1, 'lock-taken': 2 });
    }
    const due = await redis.zrangebyscore('retry', 0, nowSeconds() + 5);
    expect(due.map((json) => JSON.parse(json).retry_count)).toEqual([action === 'reschedule' ? 4 : 3]);
  },
);

test('a job that is put off keeps its lock for as much longer, and one that holds none gets a warning', async () => {
  const { redis, act } = await startWithRuntime();
  const dueAt = nowSeconds() + 100;
  await redis
    .multi()
    .zadd('schedule', dueAt, member(1, LOCK), dueAt + 1, member(2, { ...LOCK, lock_digest: 'uniquejobs:e' }))
    .hset('uniquejobs:d:LOCKED', 'a1', 5)
    .expire('uniquejobs:d:LOCKED', 200)
    .exec();
  expect((await act('reschedule', {}, { dueAt: dueAt + 5000 })).warnedBy).toEqual({ 'lock-not-held': 1 });
  expect(await redis.ttl('uniquejobs:d:LOCKED')).toBeGreaterThan(5100);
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

test('of equal locked jobs whose time has passed, a restore brings back one and keeps the copy of the other', async () => {
  const { redis, act, listed } = await startWithRuntime();
  await redis.zadd(
    'retry',
    ...range(2).flatMap((n) => [nowSeconds() - 500 + n, member(1, { ...LOCK, jid: `a${n}` })]),
  );
  await act('discard', {});
  expect(outcomeOf(await act('restore', {}))).toEqual({ status: 'done', done: 1, 'lock-taken': 1 });
  await listed(1, { state: 'discarded' });
});

test('a locked job that was rescheduled still gets its try back from Queue now', async () => {
  const { redis, act } = await startWithRuntime();
  await redis.zadd('retry', LATER, member(1, { ...LOCK, retry_count: 4 }));
  await act('reschedule', {}, { dueAt: LATER - 60 });
  await act('queue-now', {});
  expect(JSON.parse((await redis.zrange('retry', 0, 0))[0]).retry_count).toBe(3);
});

test('an undo does not take the lock from under a job that was just queued', async () => {
  const { redis, act } = await startWithRuntime();
  await redis.zadd('schedule', LATER, member(1, LOCK));
  await redis.hset('uniquejobs:d:LOCKED', 'a1', 5);
  await redis.zadd('dead', 5, member(1, { ...LOCK, jid: 'b2' }));
  const { id } = await act('discard', {});
  expect((await act('queue-now', { state: 'dead' })).done).toBe(1);
  expect((await act('restore', { operation: id })).skippedBy).toEqual({ 'lock-taken': 1 });
  expect(await redis.exists('uniquejobs:d:LOCKED')).toBe(0);
});

test('a discard of one of two holders leaves no key that names it', async () => {
  const { redis, act } = await startWithRuntime();
  await redis.zadd('schedule', LATER, member(1, { ...LOCK, lock_limit: 2 }));
  await redis.multi().set('uniquejobs:d', 'a1').hset('uniquejobs:d:LOCKED', 'a1', 5, 'b2', 5).exec();
  await act('discard', {});
  expect([await redis.get('uniquejobs:d'), await redis.hkeys('uniquejobs:d:LOCKED')]).toEqual([null, ['b2']]);
});

test.each([
  ['while_executing', 1, [0, 0, 1]],
  ['while_executing', 0, [1]],
  ['until_executed', 1, [1]],
])(
  'long after an equal %s job was due, with %i in the queue, Queue now takes %j',
  async (lock, waiting, counts) => {
    const { redis, act } = await startWithRuntime();
    const claim = 'retryboard:claim:sidekiq::uniquejobs:d';
    await redis.zadd('dead', 5, member(1, { ...LOCK, lock }));
    await redis.set(claim, `v1:queue-now:retry:${nowSeconds() - 600}:b2`);
    if (waiting) await redis.lpush('queue:mail', member(1, { ...LOCK, lock, jid: 'b2' }));
    for (const [round, count] of counts.entries()) {
      // As a minute after the first attempt.
      if (round === 2)
        await redis.set(
          claim,
          (await redis.get(claim)).replace(/[\d.]{10,}/, (at) => at - 61),
        );
      expect((await act('queue-now', { state: 'dead' })).done).toBe(count);
    }
  },
);
