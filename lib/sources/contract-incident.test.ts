// The second half of the contract suite: what an incident needs of every library.
import { describe, expect, test } from 'vitest';
import { APPLICATIONS, HOUR, numberOf, range, sorted } from '../testing/applications';
import { census } from '../testing/census';
import { snapshot } from '../testing/seed';
import { openRuntime, outcomeOf, startWithRuntime } from '../testing/servers';

const inHours = (hours) => new Date(Math.ceil(Date.now() / 1000) * 1000 + hours * HOUR).toISOString();

describe.each(Object.entries(APPLICATIONS))('%s', (name, application) => {
  const SUCCESS = name.startsWith('BullMQ') ? 'succeeded' : 'noFailureSeen';
  const ONE_DONE = { status: 'done', done: 1 };

  async function setUp(retries) {
    const world = await startWithRuntime();
    const app = application(world.port, world.redis);
    if (retries > 0) await app.retry(range(retries));
    const outcome = ({ id }) => expect.poll(() => world.runtime.operations.outcomeOf(id));
    return { ...world, app, outcome };
  }

  test('a queue shows its waiting jobs and its live workers', async () => {
    const { app, act, runtime } = await setUp(3);
    const load = () => expect.poll(async () => (await runtime.sources()).sources[0].queues);
    await act('queue-now', {}, { limit: 2 });
    await load().toMatchObject([{ name: 'mail', waiting: 2, workers: 0 }]);
    await app.run();
    await load().toMatchObject([{ name: 'mail', waiting: 0, workers: 1 }]);
  });

  test('a limit takes the first jobs in list order, however they are named', async () => {
    const { act, listed } = await setUp(6);
    const jobs = await listed(6);
    expect(await act('discard', jobs.toReversed(), { limit: 2 })).toMatchObject({
      total: 2,
      done: 2,
      limit: 2,
    });
    expect(await act('discard', {}, { limit: 1 })).toMatchObject({ total: 1, done: 1 });
    expect(await act('discard', jobs, { limit: 1 })).toMatchObject({ total: 1, done: 1 });
    expect(await listed(2)).toEqual(jobs.slice(4));
  });

  test('onlyLater never makes a job due sooner', async () => {
    const { act, listed } = await setUp(2);
    const [first] = await listed(2);
    const [soon, late] = [inHours(2), inHours(3)];
    await act('reschedule', [first], { dueAt: late });
    expect(outcomeOf(await act('reschedule', {}, { dueAt: soon, onlyLater: true }))).toEqual({
      ...ONE_DONE,
      'due-later': 1,
    });
    expect((await listed(2)).map(({ dueAt }) => dueAt)).toEqual([soon, late]);
  });

  test.each(['retrying', 'dead'])(
    'the outcome of %s jobs goes from waiting to what Redis shows',
    async (state) => {
      const { app, act, outcome, url } = await setUp(0);
      await (state === 'dead' ? app.die(range(6)) : app.retry(range(6)));
      const operation = await act('queue-now', { state });
      await outcome(operation).toMatchObject({ followed: 6, waiting: 6, settled: false });

      await app.run({ fails: (n) => n < 2 });
      const expected = {
        followed: 6,
        waiting: 0,
        succeeded: 0,
        noFailureSeen: 0,
        [SUCCESS]: 4,
        failedAgain: 2,
      };
      await outcome(operation).toMatchObject({ ...expected, errors: [{ message: 'still down', count: 2 }] });
      expect(await openRuntime(url).runtime.operations.outcomeOf(operation.id)).toMatchObject(expected);
    },
  );

  test('a release keeps to its rate, dead jobs too, and runs each job once', async () => {
    const { app, start, ended, outcome } = await setUp(20);
    await app.die(range(20, 20));
    const runs = await app.run();
    const started = await start({
      action: 'queue-now',
      filter: { state: 'retrying,dead' },
      perSecond: 20,
      stopAtFailureRate: 0.1,
    });
    const { status, done, startedAt, finishedAt } = await ended(started);
    expect([started.status, status, done]).toEqual(['running', 'done', 40]);
    expect(Date.parse(finishedAt) - Date.parse(startedAt)).toBeGreaterThanOrEqual((39 * 1000) / 20);
    await outcome(started).toMatchObject({ followed: 40, [SUCCESS]: 40 });
    expect(sorted(runs)).toEqual(range(40));
  });

  test('a release stops itself when its jobs fail again, and leaves the rest where they are', async () => {
    const { app, act, jobs, outcome } = await setUp(150);
    const before = await jobs();
    await app.run({ fails: () => true });
    const operation = await act('queue-now', {}, { perSecond: 10, stopAtFailureRate: 0.5 });
    expect(operation).toMatchObject({ status: 'cancelled', stoppedBy: 'failure-rate', skipped: 0 });
    expect(operation.done).toBeGreaterThanOrEqual(5);
    await outcome(operation).toMatchObject({ failedAgain: operation.done });
    const left = new Set((await jobs({ search: 'smtp' })).map(({ id }) => id));
    expect(before.filter(({ id }) => left.has(id))).toHaveLength(150 - operation.done);
  });

  test('resetAttempts gives a job its full retries again', async () => {
    const { app, act, jobs, redis } = await setUp(1);
    await act('queue-now', {}, { resetAttempts: true });
    for (const counter of await redis.keys('resque:resque-retry:*'))
      expect(await redis.get(counter)).toBe('-1');
    await app.run({ fails: () => true });
    await expect.poll(jobs).toMatchObject([{ failures: 1, error: { message: 'still down' } }]);
  });

  test.each(['retrying', 'dead'])(
    'an edited %s job keeps its place and its failures, and runs once',
    async (state) => {
      const { app, act, listed, runtime, url } = await setUp(0);
      await (state === 'dead' ? app.die([1, 2, 3]) : app.retry([1, 2, 3]));
      const other = openRuntime(url);
      const job = (await other.listed(3, { state })).find((each) => numberOf(each) === 2);
      expect(outcomeOf(await act('edit', [job], { argsJson: '[ 20 ]' }))).toEqual(ONE_DONE);

      const { dueAt, failures, error } = job;
      const [edited] = await listed(1, { state, search: '[20]' });
      expect(edited).toMatchObject({ argsJson: '[20]', dueAt, failures, error });
      expect(await other.listed(1, { state, search: '[20]' })).toEqual([edited]);
      if (state === 'retrying') expect((await runtime.whereabouts(job.id)).job).toEqual(edited);
      const runs = await app.run();
      await act('queue-now', { state });
      await expect.poll(() => sorted(runs)).toEqual([1, 3, 20]);
    },
  );

  test('an edit keeps untouched secrets and numbers, and the history holds no secret', async () => {
    const { act, listed, redis, runtime } = await setUp(1);
    await act('edit', await listed(1), {
      argsJson: '[0,{"token":"hunter2!","id":9007199254740993,"sum":10.0}]',
    });
    const [job] = await listed(1);
    expect(job.argsJson).toBe('[0,{"token":"[masked]","id":9007199254740993,"sum":10.0}]');
    await act('edit', [job], { argsJson: job.argsJson.replace('[0,', '[\n 7, ') });
    expect((await listed(1))[0].failures).toBe(1);
    expect(Object.values(await snapshot(redis)).join()).toContain(
      '[7,{"token":"hunter2!","id":9007199254740993,"sum":10.0}]',
    );
    const history = (await runtime.operations.list({ limit: 5 })).items;
    expect(history).toMatchObject([
      { action: 'edit', done: 1 },
      { action: 'edit', done: 1 },
    ]);
    expect(JSON.stringify([history, await snapshot(redis, /^(?!retryboard:)/)])).not.toContain('hunter2');
  });

  test('an edit of a job that has changed, or with broken JSON, changes nothing', async () => {
    const { act, listed, redis, runtime } = await setUp(1);
    const [job] = await listed(1);
    const { revision } = await runtime.detail(job.id);
    await act('edit', [job], { argsJson: '[5]', revision });
    const before = await snapshot(redis);
    expect(await act('edit', [job], { argsJson: '[6]', revision })).toMatchObject({ done: 0, skipped: 1 });
    await expect(act('edit', await listed(1), { argsJson: '[6' })).rejects.toThrow(
      'argsJson: is not valid JSON',
    );
    expect(await snapshot(redis)).toEqual(before);
  });

  test('a link to a job leads to where it is now', async () => {
    const { act, app, listed, runtime } = await setUp(1);
    const [job] = await listed(1);
    const whereabouts = () => expect.poll(() => runtime.whereabouts(job.id));
    const dueAt = inHours(5);
    await act('reschedule', {}, { dueAt });
    await whereabouts().toMatchObject({ status: 'found', job: { dueAt } });
    await act('discard', {});
    await whereabouts().toMatchObject({ job: { state: 'discarded' } });
    await act('restore', {});
    await act('queue-now', {});
    await whereabouts().toEqual({ status: 'waiting' });
    await app.run();
    await whereabouts().toEqual({ status: SUCCESS === 'succeeded' ? SUCCESS : 'unknown' });
  });

  test('a hold puts off its jobs and each new one at its rate, with nobody looking, and changes no attempts', async () => {
    const { app, redis, runtime, listed } = await setUp(4);
    await app.delay(99);
    const [{ id: group }] = (await runtime.lists.groups({ state: 'retrying' }, { limit: 1 })).items;
    const until = inHours(2);
    const { id } = await runtime.holds.create({ filter: { group }, until, perSecond: 2 }, 'tester');
    const seconds = async () =>
      (await census(redis)).flatMap(([n, place]) =>
        n === 99 ? [] : Number(place.slice(4)) - Date.parse(until) / 1000,
      );
    await expect.poll(async () => sorted(await seconds())).toEqual([0, 0, 1, 1]);
    await app.retry([4, 5]);
    await expect.poll(async () => sorted(await seconds())).toEqual([0, 0, 1, 1, 2, 2]);

    expect(await listed(6, { state: 'retrying' })).toMatchObject(Array(6).fill({ holdId: id, failures: 1 }));
    expect((await listed(1, { state: 'scheduled' }))[0].holdId).toBeUndefined();
    expect((await runtime.holds.list()).items).toMatchObject([{ id, count: 6, dueSooner: 0, applied: true }]);
  });

  test('a hold does not take back a job that an operator has released', async () => {
    const { app, runtime, listed, url } = await setUp(2);
    const until = inHours(2);
    await runtime.holds.create({ filter: { state: 'retrying' }, until, perSecond: 10 }, 'tester');
    await listed(2, { from: until });
    const dueAt = inHours(0.5);
    await openRuntime(url).act('reschedule', {}, { dueAt, limit: 1 });
    // Once this one is held, the hold has also seen the one that was released before it.
    await app.retry([2]);
    await listed(2, { from: until });
    expect(await listed(1, { to: until })).toMatchObject([{ dueAt, holdId: undefined }]);
  });
});
