// The keys are as sidekiq-unique-jobs leaves them. `npm run test:ruby` makes them with the real one.
import { expect, test } from 'vitest';
import { newJob } from '../../demo/sidekiq-jobs';
import { range } from '../../testing/applications';
import { LATER, nowSeconds, snapshot } from '../../testing/seed';
import { outcomeOf, startWithRuntime } from '../../testing/servers';

const member = (n, more = {}) => JSON.stringify({ ...newJob('Send', [n], 'mail'), retry_count: 0, ...more });
const LOCK = { jid: 'a1', lock: 'until_executed', lock_digest: 'uniquejobs:d' };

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

const CLAIM = 'retryboard:claim:sidekiq::uniquejobs:d';
const HOLDERS = 'uniquejobs:d:LOCKED';

test.each([
  [{ lock: 'while_executing' }, true],
  [{ lock_ttl: 30 }, true],
  [{}, false],
])('a job with %j is held back while an equal one may wait in the queue: %s', async (fields, isHeldBack) => {
  const { redis, act } = await startWithRuntime();
  const queueDead = async () => (await act('queue-now', { state: 'dead' })).done;
  const queued = (enqueued_at) => member(1, { ...LOCK, ...fields, jid: 'b2', enqueued_at });
  await redis.zadd('dead', 5, member(1, { ...LOCK, ...fields }));
  await redis.set(CLAIM, `v1:queue-now:retry:${nowSeconds() - 600}:b2`);
  await redis.lpush('queue:mail', queued(nowSeconds() - 590.5), queued((nowSeconds() - 580) * 1000));
  if (isHeldBack) {
    expect(await queueDead()).toBe(0);
    // As five minutes later.
    await redis.set(
      CLAIM,
      (await redis.get(CLAIM)).replace(/[\d.]{10,}/, (at) => at - 300),
    );
    await redis.lpush('queue:mail', member(2, { enqueued_at: nowSeconds() }));
    for (let older = 2; older > 0; older--) {
      expect(await queueDead()).toBe(0);
      await redis.rpop('queue:mail');
    }
  }
  expect(await queueDead()).toBe(1);
});

test('an equal job that was due long ago holds nothing back once the queue is empty', async () => {
  const { redis, act } = await startWithRuntime();
  await redis.zadd('dead', 5, member(1, { ...LOCK, lock: 'while_executing' }));
  await redis.set(CLAIM, `v1:queue-now:retry:${nowSeconds() - 600}:b2`);
  expect((await act('queue-now', { state: 'dead' })).done).toBe(1);
});

test.each([
  ['queue-now', 'retry', {}],
  ['queue-now', 'dead', {}],
  ['reschedule', 'retry', { dueAt: 0 }],
])('%s from %s gives a lock that is about to end its whole lifetime', async (action, set, more) => {
  const { redis, act } = await startWithRuntime();
  await redis.zadd(set, LATER, member(1, { ...LOCK, lock_ttl: 5000 }));
  await redis.multi().hset(HOLDERS, 'a1', 5).expire(HOLDERS, 200).exec();
  await act(action, { state: set === 'dead' ? set : 'retrying' }, more);
  expect(await redis.ttl(HOLDERS)).toBeGreaterThan(4900);
});

test('a lock that would end before its job is due is left to end', async () => {
  const { redis, act } = await startWithRuntime();
  await redis.zadd('retry', LATER, member(1, { ...LOCK, lock_ttl: 5000 }));
  await redis.multi().hset(HOLDERS, 'a1', 5).expire(HOLDERS, 200).exec();
  expect((await act('reschedule', {}, { dueAt: LATER + 10 })).warnedBy).toEqual({ 'lock-not-held': 1 });
  expect(await redis.ttl(HOLDERS)).toBeLessThanOrEqual(210);
});

test('a job that is restored after its time has its lock for as long as it would have had then', async () => {
  const { redis, act } = await startWithRuntime();
  await redis.zadd('retry', LATER, member(1, LOCK));
  await redis.multi().hset(HOLDERS, 'a1', 5).expire(HOLDERS, 5000).exec();
  await act('discard', {});
  // As if it had been discarded 4,000 s ago, when it had 1,000 s to wait.
  const [copy] = await redis.keys('retryboard:discarded:*:job:*');
  await redis.hincrby(copy, 'rb.discardedAt', -4_000_000);
  await redis.hset(copy, 'score', nowSeconds() - 3000);
  expect((await act('restore', {})).done).toBe(1);
  expect(Math.round((await redis.ttl(HOLDERS)) / 1000)).toBe(4);
});

test.each([
  ['a reschedule to now', (act) => act('reschedule', {}, { dueAt: 0 })],
  ['a reschedule to later', (act) => act('reschedule', {}, { dueAt: LATER })],
  ['an undo', async (act) => act('restore', { operation: (await act('discard', {})).id })],
])('after Queue now and %s, a job keeps its claim, and gets no second try back', async (_, move) => {
  const { redis, act } = await startWithRuntime();
  await redis.zadd('retry', LATER, member(1, { ...LOCK, retry_count: 4 }));
  await act('queue-now', {});
  expect((await move(act)).done).toBe(1);
  const [, score] = await redis.zrange('retry', 0, 0, 'WITHSCORES');
  expect(Number((await redis.get(CLAIM)).split(':')[3])).toBe(Number(score));
  await act('queue-now', {});
  expect(JSON.parse((await redis.zrange('retry', 0, 0))[0]).retry_count).toBe(3);
});
