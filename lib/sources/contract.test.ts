import { describe, expect, test } from 'vitest';
import { APPLICATIONS, HOUR, numberOf, range, sorted } from '../testing/applications';
import { dump, EVERY_ACTION, failEachCall, requestFor } from '../testing/failing-steps';
import { snapshot } from '../testing/seed';
import { openRuntime, outcomeOf, startWithRuntime } from '../testing/servers';

describe.each(Object.entries(APPLICATIONS))('%s', (_, application) => {
  async function setUp(retries) {
    const world = await startWithRuntime();
    const app = application(world.port, world.redis);
    if (retries > 0) await app.retry(range(retries));
    return { ...world, app };
  }

  test('reads a retry, a scheduled job and a dead job, and writes nothing', async () => {
    const { app, redis, listed, runtime } = await setUp(1);
    await app.delay(7);
    await app.die([9]);
    const changes = async () => /rdb_changes_since_last_save:(\d+)/.exec(await redis.info('persistence'))[1];
    const before = await changes();

    const [retry] = await listed(1, { state: 'retrying' });
    const error = { type: 'TypeError', message: 'smtp is down' };
    expect(retry).toMatchObject({
      source: app.source,
      queue: 'mail',
      name: 'send',
      argsJson: '[0]',
      failures: 1,
      error,
    });
    expect(Math.abs(Date.parse(retry.dueAt) - Date.now() - HOUR)).toBeLessThan(60_000);
    expect(await listed(1, { state: 'scheduled' })).toMatchObject([
      { argsJson: '[7]', failures: 0, error: null },
    ]);
    expect(await listed(1, { state: 'dead' })).toMatchObject([{ argsJson: '[9]', dueAt: null, error }]);
    expect((await runtime.detail(retry.id)).backtrace.length).toBeGreaterThan(0);
    expect((await runtime.sources()).sources).toMatchObject([
      { id: app.source, counts: { retrying: 1, scheduled: 1, dead: 1 } },
    ]);
    expect(await changes()).toBe(before);
  });

  test('finds a source that appears later', async () => {
    const { app, jobs, listed } = await setUp(0);
    expect(await jobs()).toEqual([]);
    await app.retry([4]);
    expect((await listed(1, { state: 'retrying' })).map(numberOf)).toEqual([4]);
  });

  test('an id means the same to an instance that has read nothing', async () => {
    const { url, listed } = await setUp(3);
    const [, job] = await listed(3);
    expect((await openRuntime(url).runtime.detail(job.id)).argsJson).toBe(job.argsJson);
    expect(outcomeOf(await openRuntime(url).act('discard', [job]))).toEqual({ status: 'done', done: 1 });
    expect((await listed(2)).map(({ id }) => id)).not.toContain(job.id);
  });

  test('queue now runs just that job, once, and shows at once', async () => {
    const { app, act, jobs, listed } = await setUp(3);
    const [job] = await listed(3);
    const runs = await app.run();
    expect(outcomeOf(await act('queue-now', [job]))).toEqual({ status: 'done', done: 1 });
    expect(await jobs()).toHaveLength(2);
    expect(outcomeOf(await act('queue-now', [job]))).toEqual({ status: 'done', done: 0, gone: 1 });
    await expect.poll(() => runs).toEqual([numberOf(job)]);
  });

  test.each(['retrying', 'dead'])(
    'discarding and restoring a %s job leaves every byte as it was',
    async (state) => {
      const { app, act, jobs, listed, redis, runtime } = await setUp(1);
      await app.die([9]);
      const [job] = await listed(1, { state });
      const withoutMarker = async () => ({ ...(await snapshot(redis)), 'bull:mail:marker': undefined });
      const before = await withoutMarker();

      const discard = await act('discard', [job]);
      expect(await jobs({ state })).toEqual([]);
      expect(await runtime.detail(job.id)).toMatchObject({
        state: 'discarded',
        argsJson: job.argsJson,
        error: job.error,
      });
      expect(outcomeOf(await act('restore', { operation: discard.id }))).toEqual({ status: 'done', done: 1 });
      expect(outcomeOf(await act('restore', [job]))).toEqual({ status: 'done', done: 0, gone: 1 });
      expect(await listed(1, { state })).toEqual([job]);
      expect(await withoutMarker()).toEqual(before);
      expect(await redis.keys('retryboard:discarded:*')).toEqual([]);
    },
  );

  test('a permanent discard keeps no copy', async () => {
    const { act, jobs, redis } = await setUp(2);
    expect(await act('discard', {}, { permanent: true })).toMatchObject({ done: 2, undoUntil: null });
    expect(await jobs({ state: 'retrying,discarded' })).toEqual([]);
    expect(
      (await redis.keys('*')).filter((key) =>
        /discarded|resque-retry|timestamps|delayed|^bull:mail:\d/.test(key),
      ),
    ).toEqual([]);
  });

  test('a purge deletes the copy, and leaves a live job that has its id', async () => {
    const { act, jobs, listed, redis } = await setUp(2);
    const [job, other] = await listed(2);
    const live = await dump(redis);
    await act('discard', [job]);
    for (const key of live) await redis.restore(...key, 'REPLACE');
    const before = await snapshot(redis);

    expect(outcomeOf(await act('purge', [job, other]))).toEqual({ status: 'done', done: 1, gone: 1 });
    expect(outcomeOf(await act('purge', { state: 'retrying' }))).toEqual({
      status: 'done',
      done: 0,
      'not-discarded': 2,
    });
    expect(await jobs({ state: 'discarded' })).toEqual([]);
    expect(await redis.keys('retryboard:discarded:*')).toEqual([]);
    expect(await snapshot(redis)).toEqual(before);
  });

  test('copies are purged by a filter, a selection, or a permanent discard among the discarded', async () => {
    const { act, start, ended, listed, runtime } = await setUp(4);
    await act('discard', { q: '[0]' });
    expect((await act('purge', {})).done).toBe(1);
    await act('discard', { q: '[1]' });
    const { id } = await runtime.operations.selections.create({ state: 'discarded,retrying' });
    expect((await ended(await start({ action: 'purge', selection: id }))).done).toBe(1);
    await act('discard', { q: '[2]' });
    expect((await act('discard', { state: 'discarded' }, { permanent: true })).done).toBe(1);
    expect((await listed(1, { state: 'discarded,retrying' })).map(numberOf)).toEqual([3]);
  });

  test.each(EVERY_ACTION)(
    '%s of %s jobs with %j leaves each in one place, whichever Redis call fails',
    async (...step) => {
      const world = await setUp(0);
      await world.app.failVariously(range(5), range(5, 5));
      await failEachCall(world, await requestFor(world, step, (n) => n % 5 > 0 && n % 5 < 4));
    },
  );

  test('a dead job is queued by its content, whatever its position', async () => {
    const { app, act, listed } = await setUp(0);
    await app.die([1, 2, 3]);
    const dead = await listed(3, { state: 'dead' });
    await act(
      'discard',
      dead.filter((job) => numberOf(job) === 1),
    );
    const runs = await app.run();
    await act(
      'queue-now',
      dead.filter((job) => numberOf(job) === 2),
    );
    await expect.poll(() => runs).toEqual([2]);
    expect((await listed(1, { state: 'dead' })).map(numberOf)).toEqual([3]);
  });

  test.each([{ spreadMs: 40_000 }, { perSecond: 0.1 }])(
    'reschedule spreads jobs with %o, keeping their failures',
    async (spread) => {
      const { act, list, runtime } = await setUp(4);
      await runtime.sources();
      await act('reschedule', {}, { dueAt: '2040-01-01T00:00:00Z', ...spread });
      const moved = (await list('jobs', { from: '2040-01-01T00:00:00Z' })).items;
      expect(moved.map(({ dueAt }) => dueAt.slice(17, 19))).toEqual(['00', '10', '20', '30']);
      expect(moved.map(({ failures, error }) => [failures, error.message])).toEqual(
        Array(4).fill([1, 'smtp is down']),
      );
    },
  );

  test("jobs rescheduled to now are run by the application's scheduler after Retryboard has gone", async () => {
    const { app, act, runtime } = await setUp(3);
    const runs = await app.run();
    await act('reschedule', {}, { dueAt: new Date().toISOString() });
    await runtime.close();
    await expect.poll(() => sorted(runs)).toEqual([0, 1, 2]);
  });

  test('with two operators and a live scheduler racing, each job ends in exactly one place', async () => {
    const { app, url, ...first } = await setUp(240);
    const second = openRuntime(url);
    await first.act('reschedule', {}, { dueAt: new Date().toISOString(), spreadMs: 5000 });
    const jobs = await second.listed(240);
    const runs = await app.run();

    const operations = await Promise.all(
      range(12).flatMap((part) => {
        const some = jobs.filter((_, i) => i % 15 === part);
        return [
          first.act('queue-now', some),
          second.act(part % 2 ? 'discard' : 'queue-now', some),
          first.act('queue-now', some.slice(8)),
        ];
      }),
    );
    await first.listed(0);
    const count = operations.reduce((sum, { action, done }) => sum + (action === 'discard' ? done : 0), 0);
    const discarded = (await first.listed(count, { state: 'discarded' })).map(numberOf);
    await expect.poll(() => sorted([...runs, ...discarded])).toEqual(range(240));
    expect(operations.every(({ total, done, skipped }) => done + skipped === total)).toBe(true);
  });
});
