import fc from 'fast-check';
import { expect, test } from 'vitest';
import { numberOf, range, sorted } from '../../testing/applications';
import { failEachCall } from '../../testing/failing-steps';
import {
  addRubyRetry,
  failureRecord,
  LATER,
  loadStorm,
  nowSeconds,
  schedule,
  snapshot,
} from '../../testing/seed';
import { openRuntime, outcomeOf, startWithRuntime } from '../../testing/servers';

const RUBY_LOCK = 'resque:resque:resque_scheduler_master_lock';
const plain = (n) => JSON.stringify({ class: 'A', args: [n], queue: 'q' });

test('queue now releases a whole timestamp, tidies its keys and keeps the counters', async () => {
  const { redis, act } = await startWithRuntime();
  const added = [await addRubyRetry(redis, { args: [1] }), await addRubyRetry(redis, { args: [2] })];
  expect((await act('queue-now', { at: LATER })).done).toBe(2);
  expect(await redis.lrange('resque:queue:mail', 0, -1)).toEqual(added.map(({ queued }) => queued));
  expect(Object.keys(await snapshot(redis)).sort()).toEqual(
    [
      'resque:queue:mail',
      'resque:queues',
      ...added.flatMap(({ counter, failure }) => [counter, failure]),
    ].sort(),
  );
});

test.each([
  RUBY_LOCK,
  'resque:resque:blue:resque_scheduler_master_lock',
  'resque:resque_scheduler_leader_lock',
])('a due timestamp is left to the scheduler that holds %s, and is actionable without one', async (lock) => {
  const { redis, act, listed, runtime } = await startWithRuntime();
  await addRubyRetry(redis, { at: nowSeconds() - 60 });
  const jobs = await listed(1);
  await redis.set(lock, 'host:1', 'EX', 180);
  for (const [action, more] of [['queue-now'], ['discard'], ['reschedule', { dueAt: LATER }]]) {
    expect(outcomeOf(await act(action, jobs, more))).toEqual({ status: 'done', done: 0, due: 1 });
  }
  await redis.del(lock);
  await expect
    .poll(async () => (await runtime.sources()).sources)
    .toMatchObject([{ schedulerAlive: false, counts: { overdue: 1 } }]);
  expect((await act('queue-now', jobs)).done).toBe(1);
});

test("an action in the gap between resque-scheduler's read and its trim neither doubles nor loses a job", async () => {
  const { redis, act, listed } = await startWithRuntime();
  const at = nowSeconds() - 1;
  for (const n of range(150)) await schedule(redis, plain(n), at);
  await redis.set(RUBY_LOCK, 'host:1');
  const fifth = (await listed(150)).filter((job) => numberOf(job) === 5);

  const list = `resque:delayed:${at}`;
  const read = await redis.lrange(list, 0, 99);
  await act('queue-now', fifth);
  await redis
    .multi()
    .rpush('resque:queue:q', ...read)
    .ltrim(list, 100, -1)
    .exec();

  const everywhere = [...(await redis.lrange('resque:queue:q', 0, -1)), ...(await redis.lrange(list, 0, -1))];
  expect(everywhere).toEqual(range(150).map(plain));
});

test('nothing is added to a list that a live scheduler may be taking', async () => {
  const { redis, act } = await startWithRuntime();
  await addRubyRetry(redis, { args: [1], at: nowSeconds() - 60 });
  await act('discard', {});
  await addRubyRetry(redis, { args: [2] });
  await redis.set(RUBY_LOCK, 'host:1');
  const earliestSafe = nowSeconds() + 3;
  await act('reschedule', {}, { dueAt: 0 });
  await act('restore', {});
  const seconds = (await redis.zrange('resque:delayed_queue_schedule', 0, -1)).map(Number);
  expect(Math.min(...seconds)).toBeGreaterThanOrEqual(earliestSafe);
  expect(Math.max(...seconds)).toBeLessThan(earliestSafe + 30);
});

test('identical jobs are separate, and a repeated request cannot take the twin', async () => {
  const { redis, url, act, listed } = await startWithRuntime();
  await addRubyRetry(redis);
  const { json } = await addRubyRetry(redis);
  const [first, second] = await listed(2);
  expect((await act('queue-now', [first])).done).toBe(1);
  expect(outcomeOf(await openRuntime(url).act('queue-now', [first]))).toMatchObject({ done: 0, gone: 1 });
  expect(await redis.smembers(`resque:timestamps:${json}`)).toEqual([`delayed:${LATER}`]);
  expect((await openRuntime(url).act('queue-now', [second])).done).toBe(1);
  expect(await redis.exists(`resque:timestamps:${json}`, 'resque:delayed_queue_schedule')).toBe(0);
});

test('a discard spares the same job at another timestamp, and their counter until the last one goes', async () => {
  const { redis, act, listed } = await startWithRuntime();
  await addRubyRetry(redis);
  const { json, counter, failure } = await addRubyRetry(redis, { at: LATER + 60 });
  await redis.del(`resque:timestamps:${json}`);
  const [first, second] = await listed(2);
  await act('discard', [first]);
  expect(await listed(1)).toEqual([{ ...second, note: undefined }]);
  expect(await redis.exists(counter, failure)).toBe(2);
  await act('discard', [second]);
  expect(await redis.exists(counter, failure)).toBe(0);
});

test('rescheduling makes the counter and failure record outlive the wait', async () => {
  const { redis, act } = await startWithRuntime();
  const { counter, failure } = await addRubyRetry(redis, { at: nowSeconds() + 60 });
  await redis.expire(failure, 120);
  await act('reschedule', {}, { dueAt: nowSeconds() + 86_400 });
  expect(await redis.ttl(failure)).toBeGreaterThan(86_400);
  expect(await redis.ttl(counter)).toBe(-1);
});

test('a job without a queue is skipped with that reason', async () => {
  const { redis, act } = await startWithRuntime();
  await schedule(redis, '{"class":"Old","args":[]}');
  expect(outcomeOf(await act('queue-now', {}))).toEqual({ status: 'done', done: 0, 'no-queue': 1 });
});

test('a failed entry is not queued while its job is still retrying, or once resque-web has requeued it', async () => {
  const { redis, act, jobs } = await startWithRuntime();
  await redis.del((await addRubyRetry(redis)).failure);
  await redis.rpush(
    'resque:failed',
    failureRecord({ class: 'Send', args: [1] }, { error: 'from the failed list' }),
  );
  await redis.rpush(
    'resque:failed',
    failureRecord({ class: 'Send', args: [2] }, { retried_at: '2030/01/02 00:00:00' }),
  );
  expect(await jobs()).toMatchObject([{ error: { message: 'from the failed list' } }]);
  expect(outcomeOf(await act('queue-now', { state: 'dead' }))).toEqual({
    status: 'done',
    done: 0,
    'still-retrying': 1,
    'already-retried': 1,
  });
});

test('whatever was done to a list since it was read, exactly the chosen jobs leave it', async () => {
  const { redis, act, jobs, runtime } = await startWithRuntime('--namespace', 'resque');
  const numbers = range(40);
  const list = `resque:delayed:${LATER}`;
  const property = fc.asyncProperty(
    fc.subarray(numbers, { minLength: 1 }),
    fc.subarray(numbers),
    fc.nat(3),
    async (chosen, removed, added) => {
      await redis.flushall();
      await redis
        .multi()
        .rpush(list, ...numbers.map(plain))
        .zadd('resque:delayed_queue_schedule', LATER, LATER)
        .exec();
      await jobs();
      await runtime.catalog.readNow(['pending'], [...runtime.catalog.sources.values()]);
      const seen = await jobs();
      for (const n of removed) await redis.lrem(list, 1, plain(n));
      for (const n of range(added, 100)) await redis.rpush(list, plain(n));

      await act(
        'queue-now',
        seen.filter((job) => chosen.includes(numberOf(job))),
      );
      const present = numbers.filter((n) => !removed.includes(n));
      expect(await redis.lrange('resque:queue:q', 0, -1)).toEqual(
        present.filter((n) => chosen.includes(n)).map((n) => JSON.stringify({ class: 'A', args: [n] })),
      );
      expect(await redis.lrange(list, 0, -1)).toEqual(
        [...present.filter((n) => !chosen.includes(n)), ...range(added, 100)].map(plain),
      );
    },
  );
  await fc.assert(property, { seed: 1, numRuns: 25 });
});

test('jobs deep in a list leave it with one LREM for a batch, not one for each', async () => {
  const { redis, port, act } = await startWithRuntime();
  await loadStorm(port, 4000, 1);
  expect((await act('discard', { queue: 'sms' })).done).toBe(1000);
  const left = (await redis.lrange(`resque:delayed:${LATER}`, 0, -1)).map((json) => JSON.parse(json).args[0]);
  expect(left).toEqual(range(4000).filter((n) => n % 4 !== 2));
  expect(Number(/cmdstat_lrem:calls=(\d+)/.exec(await redis.info('commandstats'))[1])).toBeLessThanOrEqual(
    250,
  );
});

test('jobs far from both ends of a huge list leave it, and no other does', async () => {
  const { redis, act } = await startWithRuntime();
  const list = `resque:delayed:${LATER}`;
  for (const part of range(21)) await redis.rpush(list, ...range(10_000, part * 10_000).map(plain));
  await redis.zadd('resque:delayed_queue_schedule', LATER, LATER);
  expect((await act('queue-now', { q: '[10500' })).done).toBe(11);
  const numbersIn = async (key) => (await redis.lrange(key, 0, -1)).map((json) => JSON.parse(json).args[0]);
  const queued = await numbersIn('resque:queue:q');
  expect(sorted(queued)).toEqual([10_500, ...range(10, 105_000)]);
  expect(sorted([...queued, ...(await numbersIn(list))]).join()).toBe(range(210_000).join());

  // The first jobs have moved into those places, and are found there without reading the list again.
  await redis.config('RESETSTAT');
  for (const n of [1, 104_000, 2, 105_010, 209_999])
    expect((await act('queue-now', { q: `[${n}]` })).done).toBe(1);
  expect(Number(/total_net_output_bytes:(\d+)/.exec(await redis.info('stats'))[1])).toBeLessThan(1_000_000);
  const everywhere = [...(await numbersIn('resque:queue:q')), ...(await numbersIn(list))];
  expect(sorted(everywhere).join()).toBe(range(210_000).join());
});

test.each([
  [
    '{"class":"A","args":[10.0,9007199254740993],"queue":"q"}',
    '{"class":"A","args":[10.0,9007199254740993]}',
  ],
  ['{"class":"A","args":[{"a":1,"queue":"x"}],"queue":"q"}', '{"class":"A","args":[{"a":1,"queue":"x"}]}'],
  [
    '{"class":"A","args":[",\\"queue\\":\\"x\\"}"],"queue":"\\u0071"}',
    '{"class":"A","args":[",\\"queue\\":\\"x\\"}"]}',
  ],
  [
    '{"class":"A","queue":"q","args":[{"a":1,"queue":"x"}]}',
    '{"class":"A","queue":"q","args":[{"a":1,"queue":"x"}]}',
  ],
])('%s is queued as its own library would queue it', async (stored, queued) => {
  const { redis, act } = await startWithRuntime();
  await schedule(redis, stored);
  await act('queue-now', {});
  expect(await redis.lrange('resque:queue:q', 0, -1)).toEqual([queued]);
});

test.each([
  ['its head', [0, 1]],
  ['its tail', [4, 5]],
  ['all of it', range(6)],
  ['its middle, with one of two identical jobs', [1, 3]],
])('whichever call fails, jobs taken from %s leave a list whole or not at all', async (_, positions) => {
  const world = await startWithRuntime();
  for (const n of [0, 1, 2, 3, 3, 5]) await schedule(world.redis, plain(n));
  await schedule(world.redis, plain(9), LATER + 1);
  const jobs = (await world.listed(7)).sort((a, b) => numberOf(a) - numberOf(b));
  const ids = [...positions, 6].map((position) => jobs[position].id);
  await failEachCall(world, { action: 'reschedule', ids, dueAt: LATER + 9 }, { asRedis6: true });
});
