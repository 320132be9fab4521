// The keys are as resque-retry leaves them. `npm run test:ruby` makes them with the real one.
import { hash } from 'node:crypto';
import { expect, test } from 'vitest';
import { range } from '../../testing/applications';
import { failureRecord, LATER, schedule, snapshot } from '../../testing/seed';
import { openRuntime, startWithRuntime } from '../../testing/servers';

const counterOf = (identifier) => `resque:resque-retry:Sync:${identifier}`;
const failureOf = (identifier) => `resque:failure-resque-retry:Sync:${identifier}`;
const record = (args) => failureRecord({ class: 'Sync', args });
const doneWithoutWarning = (done) => expect.objectContaining({ done, warnedBy: {} });

async function setUp(argsOfEach, keys) {
  const world = await startWithRuntime();
  for (const args of argsOfEach)
    await schedule(world.redis, JSON.stringify({ class: 'Sync', args, queue: 'q' }));
  await world.redis.mset(keys);
  return { ...world, left: () => world.redis.keys('*resque-retry*') };
}

test.each([
  ['the first argument', [7, 'x'], { [counterOf(7)]: 2 }],
  ['a hash of the leading arguments', ['a', 7, 'x'], { [counterOf(hash('sha1', 'a:7'))]: 2 }],
  ['a value of a hash', [{ note: 'x', id: 7 }], { [counterOf(7)]: 2 }],
  ['the first argument, with retry_args', [7, 3], { [counterOf(7)]: 2, [failureOf(7)]: record([7, 2]) }],
  ['anything, with a failure record', [7, 'x'], { [counterOf('t')]: 2, [failureOf('t')]: record([7, 'x']) }],
])('a discard deletes a counter whose identifier is %s, and undo brings it back', async (_, args, keys) => {
  const { redis, act, left } = await setUp([args], keys);
  const before = await snapshot(redis);
  expect(await act('discard', {})).toEqual(doneWithoutWarning(1));
  expect(await left()).toEqual([]);
  await act('restore', {});
  expect(await snapshot(redis)).toEqual(before);
});

test('a job that symbolizes its hash in place shows its real count, and loses both its counters', async () => {
  const [started, failed] = ['{"id"=>7}', '{:id=>7}'].map((printed) => hash('sha1', printed));
  const keys = { [counterOf(started)]: 2, [counterOf(failed)]: -1, [failureOf(failed)]: record([{ id: 7 }]) };
  const { act, jobs, left } = await setUp([[{ id: 7 }]], keys);
  expect(await jobs()).toMatchObject([{ failures: 3, error: { message: 'no answer' } }]);
  await act('discard', {});
  expect(await left()).toEqual([]);
});

test('a counter that cannot be told to be the job’s stays, and the result says so', async () => {
  const { act, left } = await setUp([[7, 'x']], { [counterOf('tenant')]: 2 });
  expect((await act('discard', {})).warnedBy).toEqual({ 'counter-may-remain': 1 });
  expect(await left()).toHaveLength(1);
});

const SHARED = { [counterOf(7)]: 2, [failureOf(7)]: record([7, 'b']) };

test.each([
  ['a', 'b', SHARED],
  ['b', 'a', SHARED],
  ['a', 'b', { [counterOf(7)]: 2 }],
])('a shared counter outlasts the discard of %s, and goes with %s (%#)', async (first, second, keys) => {
  const { redis, url, act, left } = await setUp(
    [
      [7, 'a'],
      [7, 'b'],
      [8, 'c'],
    ],
    keys,
  );
  await act('discard', { q: `"${first}"` });
  expect(await redis.get(counterOf(7))).toBe('2');
  await (first === 'a' ? openRuntime(url).act : act)('discard', { q: `"${second}"` });
  expect(await left()).toEqual([]);
});

test('a shared counter goes when its jobs are discarded together', async () => {
  const { act, left } = await setUp(
    [
      [7, 'b'],
      [7, 'a'],
    ],
    SHARED,
  );
  expect(await act('discard', {})).toEqual(doneWithoutWarning(2));
  expect(await left()).toEqual([]);
});

test('a counter under an identifier that no argument shows is kept while any job of its class may share it', async () => {
  const keys = { [counterOf('tenant')]: 2, [failureOf('tenant')]: record([2]) };
  const { act, left } = await setUp([[1], [2]], keys);
  expect((await act('discard', { q: '[2]' })).warnedBy).toEqual({ 'counter-may-remain': 1 });
  expect(await left()).toHaveLength(2);
});

test.each([1, 2])(
  'such a counter goes when all jobs that may share it go, job %i having failed last',
  async (last) => {
    const keys = { [counterOf('tenant')]: 2, [failureOf('tenant')]: record([last]) };
    const { redis, act, left } = await setUp([[1], [2]], keys);
    expect(await act('discard', {})).toEqual(doneWithoutWarning(2));
    expect(await left()).toEqual([]);
    await act('restore', {});
    expect(await redis.get(counterOf('tenant'))).toBe('2');
  },
);

const payload = (args) => ({ class: 'Sync', args });
const waiting = (redis, ...argsOfEach) =>
  redis.rpush('resque:queue:q', ...argsOfEach.map((args) => JSON.stringify(payload(args))));
const running = (redis, args) =>
  redis
    .multi()
    .sadd('resque:workers', 'w')
    .set('resque:worker:w', JSON.stringify({ payload: payload(args) }))
    .exec();

test.each([
  [
    'is waiting in the queue',
    [5, 'full'],
    hash('sha1', '5'),
    (redis) => waiting(redis, [5], ...range(50, 10).map((n) => [n])),
  ],
  ['is running', [5, 'full'], hash('sha1', '5'), (redis) => running(redis, [5])],
  [
    'has it as its identifier',
    [{ shop: 7, order: 3 }],
    3,
    (redis) => waiting(redis, [{ shop: 3, order: 1 }]),
  ],
  [
    'may be anywhere in a long queue',
    [5, 'full'],
    5,
    (redis) => waiting(redis, ...range(1001, 10).map((n) => [n])),
  ],
])('a discard leaves a guessed counter to another job that %s', async (_, args, identifier, addOther) => {
  const { redis, act, left } = await setUp([args], { [counterOf(identifier)]: 1 });
  await addOther(redis);
  expect(await act('discard', {})).toMatchObject({ done: 1, warnedBy: { 'counter-may-remain': 1 } });
  expect(await left()).toEqual([counterOf(identifier)]);
});

test('a discard leaves a guessed counter to a pending job that may be counted under a later argument', async () => {
  const { redis, act } = await setUp(
    [
      [1, 2],
      [9, 1],
    ],
    { [counterOf(1)]: 0, [counterOf(2)]: 0 },
  );
  expect(await act('discard', { q: '[1,2]' })).toMatchObject({
    done: 1,
    warnedBy: { 'counter-may-remain': 1 },
  });
  expect(await redis.get(counterOf(1))).toBe('0');
});

// A worker schedules a retry before it writes the failure record, and sleep_after_requeue comes between the two.
test('a discard by id leaves the counter to a job that came since the last read, with no change to the records', async () => {
  const counter = counterOf(hash('sha1', '1-2'));
  const { redis, act, listed } = await setUp([[1, 2]], {
    [counter]: 2,
    [failureOf(hash('sha1', '1-2'))]: record([1, 2]),
  });
  const jobs = await listed(1);
  await schedule(redis, JSON.stringify({ class: 'Sync', args: ['1-2'], queue: 'q' }), LATER + 5);
  expect((await act('discard', jobs)).done).toBe(1);
  expect(await redis.get(counter)).toBe('2');
});
