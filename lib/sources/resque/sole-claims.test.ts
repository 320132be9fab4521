// No list is ever asked for here, so that only the test's own reads and those of the actions take place.
import { expect, test } from 'vitest';
import { reachable } from '../../redis/server';
import { range } from '../../testing/applications';
import { addRubyRetry, failureRecord, LATER, schedule } from '../../testing/seed';
import { openRuntime, startWithRuntime } from '../../testing/servers';
import { idOf } from '../shared/ids';

/** Ruby joins both into the identifier 1-2, so two jobs with other bytes have one counter. */
const [ARGS, SHARER_ARGS] = [[1, 2], ['1-2']];
const SHARER = JSON.stringify({ class: 'Send', args: SHARER_ARGS, queue: 'mail' });

function reading({ runtime: { catalog }, act }) {
  async function walk(times = 1) {
    await catalog.discover(await reachable(catalog.servers));
    for (let i = 0; i < times; i++) await catalog.readNow(['pending'], [...catalog.sources.values()]);
  }
  const jobWith = (args) => {
    const entries = [...catalog.matcherFor({}).runs(catalog.jobSets.pending)].flat();
    return [
      {
        id: idOf(
          'pending',
          entries.find((entry) => entry.args === JSON.stringify(args)),
        ),
      },
    ];
  };
  return { walk, act, actOn: (action, args, more = {}) => act(action, jobWith(args), more) };
}

async function setUp() {
  const world = await startWithRuntime();
  const { counter, failure } = await addRubyRetry(world.redis, { args: ARGS });
  return { ...world, ...reading(world), counter, failure, left: () => world.redis.exists(counter, failure) };
}

test('a discard by id deletes a counter without looking at other timestamps', async () => {
  const { redis, walk, actOn, left } = await setUp();
  await Promise.all(range(200, 1).map((n) => addRubyRetry(redis, { args: [n], at: LATER + n })));
  await walk(2);
  await redis.config('RESETSTAT');
  expect(await actOn('discard', ARGS)).toMatchObject({ done: 1, warnedBy: {} });
  expect(await left()).toBe(0);
  expect(Number(/cmdstat_llen:calls=(\d+)/.exec(await redis.info('commandstats'))?.[1])).toBeLessThan(20);
});

const LATER_FAILURE = failureRecord(
  { class: 'Send', args: SHARER_ARGS },
  { failed_at: '2030/01/01 10:00:01 UTC' },
);

test.each([
  ['raised the counter', ({ redis, counter }) => redis.incr(counter)],
  ['was not counted, as with @ignore_exceptions', ({ redis, failure }) => redis.set(failure, LATER_FAILURE)],
])('it leaves the counter to a job whose failure since the last read %s', async (_, fail) => {
  const world = await setUp();
  await world.walk(2);
  await schedule(world.redis, SHARER, LATER + 5);
  await fail(world);
  expect((await world.actOn('discard', ARGS)).done).toBe(1);
  expect(await world.left()).toBe(2);
});

test('it leaves the counter to a job that was scheduled after the read that saw its failure', async () => {
  const { redis, walk, actOn, failure, left } = await setUp();
  await walk(2);
  await redis.set(failure, LATER_FAILURE);
  await walk();
  await schedule(redis, SHARER, LATER + 5);
  await actOn('discard', ARGS);
  expect(await left()).toBe(2);
});

test('it leaves the counter to a job that another instance has brought back', async () => {
  const { redis, url, walk, actOn, left } = await setUp();
  await schedule(redis, SHARER, LATER + 5);
  await walk();
  const { id } = await actOn('discard', SHARER_ARGS);
  await walk(2);
  expect((await openRuntime(url).act('restore', { operation: id })).done).toBe(1);
  await actOn('discard', ARGS);
  expect(await left()).toBe(2);
});

test('it leaves the counter to a job that was discarded before a restart, and has been brought back', async () => {
  const { redis, url, walk, actOn, left } = await setUp();
  await schedule(redis, SHARER, LATER + 5);
  await walk();
  const { id } = await actOn('discard', SHARER_ARGS);
  const restarted = reading(openRuntime(url));
  await restarted.walk(2);
  expect((await restarted.act('restore', { operation: id })).done).toBe(1);
  await restarted.actOn('discard', ARGS);
  expect(await left()).toBe(2);
});
