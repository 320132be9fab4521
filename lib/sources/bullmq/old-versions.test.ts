// Bull and BullMQ 4 share most key names with BullMQ 5, but their workers would miss what Retryboard writes.
import Bull from 'bull4';
import * as bullmq4 from 'bullmq4';
import * as bullmq51 from 'bullmq5.1';
import { describe, expect, onTestFinished, test } from 'vitest';
import { BULLMQ, bullmqQueue, HOUR } from '../../testing/applications';
import { everything, STATE_OPTIONS } from '../../testing/bullmq-world';
import { outcomeOf, startWithRuntime } from '../../testing/servers';

const NAME = 'invoices';
const LISTED = { queue: NAME, state: 'retrying,scheduled,unreadable,dead' };
const PENDING = { queue: NAME };
const job = (name, opts) => ({ name, data: {}, opts });
const FAILING = [
  job('retrying', STATE_OPTIONS.retrying),
  job('prioritized', { ...STATE_OPTIONS.retrying, priority: 3 }),
  job('dead', STATE_OPTIONS.dead),
];

async function setUp() {
  const world = await startWithRuntime();
  async function problems() {
    let overview;
    await expect.poll(async () => (overview = await world.runtime.sources()).complete).toBe(true);
    return overview.sources.flatMap((source) => source.problems);
  }
  return { ...world, problems, connection: { host: '127.0.0.1', port: world.port } };
}

async function fillWithBull(connection) {
  const queue = new Bull(NAME, { redis: connection }).on('error', () => {});
  onTestFinished(() => queue.close());
  let failures = 0;
  queue.on('failed', () => failures++).process('*', () => Promise.reject(new TypeError('smtp is down')));
  for (const { name, data, opts } of FAILING) await queue.add(name, data, opts);
  await queue.add('delayed', {}, STATE_OPTIONS.delayed);
  await expect.poll(() => failures).toBe(FAILING.length);
  await queue.close();
}

const fillWith = (library) => async (connection) => {
  const { queue, fail } = bullmqQueue(library, connection, NAME);
  await fail(FAILING);
  await queue.add('delayed', {}, STATE_OPTIONS.delayed);
};

/** As another dashboard does. Making a Queue writes its version to the queue's `meta`. */
async function touch(library, { redis, connection }) {
  const { queue } = bullmqQueue(library, connection, NAME);
  await expect.poll(() => redis.hget(`bull:${NAME}:meta`, 'version')).toBe(queue.metaValues.version);
  await queue.close();
}

const TOUCHES = [['untouched', null], ...Object.entries(BULLMQ).map(([v, it]) => [`touched by ${v}`, it])];

describe.each([
  ['Bull 4', fillWithBull, /Bull(?!MQ)/],
  ['BullMQ 4', fillWith(bullmq4), /BullMQ 4/],
])('a queue of %s', (_, fill, libraryName) => {
  describe.each(TOUCHES)('%s', (_, newer) => {
    async function oldQueue() {
      const world = await setUp();
      await fill(world.connection);
      if (newer) await touch(newer, world);
      return world;
    }

    test('is named in a notice, and a current queue beside it is not', async () => {
      const { connection, problems, act } = await oldQueue();
      await bullmqQueue(BULLMQ['BullMQ 6'], connection, 'current').fail(FAILING);
      await expect
        .poll(async () => (await problems()).filter((text) => text.includes(NAME)))
        .toContainEqual(expect.stringMatching(libraryName));
      expect((await problems()).join()).not.toContain('current');
      expect(outcomeOf(await act('queue-now', { queue: 'current' }))).toEqual({ status: 'done', done: 2 });
    });

    test('is changed by no action', async () => {
      const { redis, act, jobs } = await oldQueue();
      const before = await everything(redis);
      // The first action comes before any listing, as from a script.
      for (const [action, filter, more] of [
        ['queue-now', LISTED],
        ['reschedule', PENDING, { dueAt: (Date.now() + 2 * HOUR) / 1000 }],
        ['discard', LISTED],
        ['discard', LISTED, { permanent: true }],
      ]) {
        const outcome = outcomeOf(await act(action, filter, more));
        expect(await everything(redis), action).toEqual(before);
        const found = await jobs(filter);
        const skipped = { status: 'done', done: 0, unsupported: found.length || undefined };
        expect(outcome, action).toEqual(skipped);
        if (found.length > 0) expect(outcomeOf(await act(action, found, more)), action).toEqual(skipped);
      }
      expect(await everything(redis)).toEqual(before);
    });
  });
});

/** No notice, and each action works on all four jobs, which a worker of this version then runs. */
async function expectSupported(library, { connection, problems, act, listed }) {
  const done = (count) => ({ status: 'done', done: count });
  await listed(4, LISTED);
  expect(await problems()).toEqual([]);
  expect(outcomeOf(await act('discard', LISTED))).toEqual(done(4));
  expect(outcomeOf(await act('restore', { state: 'discarded' }))).toEqual(done(4));
  expect(outcomeOf(await act('reschedule', PENDING, { dueAt: Date.now() / 1000 + 7200 }))).toEqual(done(3));

  const runs = [];
  const { work } = bullmqQueue(library, connection, NAME);
  await work(async ({ name }) => void runs.push(name), { drainDelay: 600 }).waitUntilReady();
  expect(outcomeOf(await act('queue-now', LISTED))).toEqual(done(4));
  await expect.poll(() => runs.toSorted()).toEqual(['dead', 'delayed', 'prioritized', 'retrying']);
  expect(await problems()).toEqual([]);
}

test('a queue of BullMQ 5.1, which records no version, works', async () => {
  const world = await setUp();
  await fillWith(bullmq51)(world.connection);
  await expectSupported(bullmq51, world);
});

test('a queue of BullMQ 5.1 works before any job has run', async () => {
  const { connection, problems, act, listed } = await setUp();
  await bullmqQueue(bullmq51, connection, NAME).queue.add('delayed', {}, STATE_OPTIONS.delayed);
  await listed(1);
  expect(await problems()).toEqual([]);
  expect(outcomeOf(await act('queue-now', PENDING))).toEqual({ status: 'done', done: 1 });
});

describe.each(Object.entries(BULLMQ))('a queue upgraded from BullMQ 4 to %s', (_, library) => {
  async function failAgain({ connection }, names) {
    const { queue, work } = bullmqQueue(library, connection, NAME);
    for (const found of await queue.getJobs(['delayed', 'failed']))
      if (names.includes(found.name)) await (found.name === 'dead' ? found.retry() : found.promote());
    let failures = 0;
    const worker = work(() => Promise.reject(new TypeError('smtp is down'))).on('failed', () => failures++);
    await expect.poll(() => failures).toBe(names.length);
    await worker.close();
  }

  test.each([
    ['all its failed jobs have', ['retrying', 'prioritized', 'dead']],
    ['its retries, but not its dead job, have', ['retrying', 'prioritized']],
    ['one retry has', ['prioritized']],
  ])('works once %s failed under a new worker', async (_, names) => {
    const world = await setUp();
    await fillWith(bullmq4)(world.connection);
    await failAgain(world, names);
    await expectSupported(library, world);
  });

  test('loses its notice while Retryboard runs', async () => {
    const world = await setUp();
    await fillWith(bullmq4)(world.connection);
    await expect.poll(world.problems, { timeout: 5000 }).toContainEqual(expect.stringContaining('BullMQ 4'));
    await failAgain(world, ['retrying', 'prioritized', 'dead']);
    await expect.poll(world.problems).toEqual([]);
    await expectSupported(library, world);
  });
});
