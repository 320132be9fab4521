import { expect, test } from 'vitest';
import { APPLICATIONS, BULLMQ, bullmqQueue, HOUR, range, retried, sorted } from '../testing/applications';
import { census } from '../testing/census';
import { addRubyRetry, nowSeconds } from '../testing/seed';
import { openBoard, openRuntime, startRedis, startWithRuntime } from '../testing/servers';
import { Slots } from './slots';

const terms = (until, more = {}) => ({ filter: { name: 'Send' }, until, perSecond: 1, ...more });
const secondsIn = async (redis, from = 0) =>
  sorted((await census(redis)).map(([, place]) => Number(place.slice(4)) - from));
const add = (redis, n, at = nowSeconds() + 600) => addRubyRetry(redis, { args: [n], at });

test('slots leave room for the jobs that are due there already, and reuse those given back', () => {
  const slots = new Slots(0, 2, [0, 0, 0, 3000, 86_400_000]);
  expect(range(5).map(() => slots.next())).toEqual([1500, 2000, 2500, 3500, 4000]);
  slots.giveBack([2500, 1500]);
  expect(range(3).map(() => slots.next())).toEqual([1500, 2500, 4500]);
});

test.each(['+@all', '-@pubsub'])(
  'with %s, an idle instance takes over from one that is killed, at the same rate',
  async (rule) => {
    const { redis, url } = await startRedis();
    await redis.acl('SETUSER', 'default', rule);
    const until = nowSeconds() + 3600;
    const [first, second] = await Promise.all([openBoard(url), openBoard(url)]);
    await add(redis, 1);
    const { body: hold } = await first.post('/api/holds', terms(until, { reason: 'mail is down' }));
    await expect.poll(() => secondsIn(redis, until)).toEqual([0]);
    await first.stop('SIGKILL');

    await add(redis, 2);
    await expect.poll(() => secondsIn(redis, until)).toEqual([0, 1]);
    expect((await second.get('/api/holds')).body.items).toMatchObject([
      { id: hold.id, reason: 'mail is down', user: 'anonymous' },
    ]);
    await expect
      .poll(async () => (await second.get('/api/metrics')).text)
      .toMatch(
        new RegExp(
          `retryboard_holds 1\\n[^]*retryboard_held_jobs\\{hold="${hold.id}"\\} 2\\n[^]*retryboard_hold_moves_total 1\\n`,
        ),
      );
  },
);

test('with Retryboard gone, the scheduler runs each held job once after the end', async () => {
  const { redis, port, runtime } = await startWithRuntime();
  const app = APPLICATIONS['BullMQ 6'](port);
  await app.retry(range(5));
  await runtime.operations.start({ action: 'reschedule', filter: { name: 'send' }, dueAt: 0 }, 'tester');
  const until = nowSeconds() + 4;
  await runtime.holds.create(terms(until, { filter: { name: 'send' }, perSecond: 10 }), 'tester');
  await expect.poll(() => secondsIn(redis, until)).toEqual([0, 0, 0, 0, 0]);
  await runtime.close();
  const runs = await app.run();
  await expect.poll(() => runs.length).toBeGreaterThan(0);
  expect(nowSeconds()).toBeGreaterThanOrEqual(until);
  await expect.poll(() => sorted(runs)).toEqual(range(5));
});

test('a hold moves jobs only later, can be extended, and leaves them where they are when it ends', async () => {
  const { redis, runtime } = await startWithRuntime();
  const until = nowSeconds() + 3600;
  await Promise.all([add(redis, 1), add(redis, 2), add(redis, 3, until + 5000)]);
  const { id } = await runtime.holds.create(terms(until), 'ana');
  await expect.poll(() => secondsIn(redis, until)).toEqual([0, 1, 5000]);
  await expect(runtime.holds.change(id, { until: until - 60 }, 'ana')).rejects.toThrow(
    'never makes a job due sooner',
  );
  await runtime.holds.change(id, { until: until + 100 }, 'ben');
  await expect.poll(() => secondsIn(redis, until)).toEqual([100, 101, 5000]);

  await runtime.holds.end(id, 'ana');
  await add(redis, 4, until - 100);
  // A second hold shows that the keeper has been round since.
  await addRubyRetry(redis, { name: 'Other', args: [5], at: until - 200 });
  await runtime.holds.create(terms(until, { filter: { name: 'Other' } }), 'ana');
  await expect.poll(() => secondsIn(redis, until)).toEqual([-100, 0, 100, 101, 5000]);
  const history = (await runtime.operations.list({ limit: 9 })).items.map(
    ({ action, user }) => `${action} ${user}`,
  );
  expect(history).toEqual(['hold ana', 'end-hold ana', 'extend-hold ben', 'hold ana']);
});

test('a hold that reaches its end is removed, and the history says so', async () => {
  const { redis, runtime } = await startWithRuntime();
  await runtime.holds.create(terms(Date.now() / 1000 + 1.5), 'ana');
  await expect
    .poll(async () => (await runtime.operations.list({ limit: 1 })).items[0].action)
    .toBe('hold-over');
  expect([await redis.exists('retryboard:holds'), (await runtime.holds.list()).items]).toEqual([0, []]);
});

test('a release ends its hold only once it has queued every job', async () => {
  const { port, runtime, act, listed } = await startWithRuntime();
  const app = APPLICATIONS['BullMQ 6'](port);
  await app.retry(range(60));
  const until = nowSeconds() + 7200;
  const { id } = await runtime.holds.create(terms(until, { filter: { name: 'send' } }), 'ana');
  let isDown = true;
  const runs = await app.run({ fails: () => isDown });
  const release = async (perSecond) => {
    await listed(60, { from: until });
    return act('queue-now', { name: 'send' }, { perSecond, stopAtFailureRate: 0.2, endsHold: id });
  };
  expect((await release(10)).stoppedBy).toBe('failure-rate');
  await listed(60, { from: until });
  expect((await runtime.holds.list()).items).toHaveLength(1);
  isDown = false;
  expect(await release(100)).toMatchObject({ status: 'done', done: 60 });
  await expect.poll(async () => [(await runtime.holds.list()).items, sorted(runs)]).toEqual([[], range(60)]);
});

test('a job that is queued on a paused queue is not taken back', async () => {
  const { port, runtime, act, listed } = await startWithRuntime();
  const { queue, fail } = bullmqQueue(BULLMQ['BullMQ 6'], { host: '127.0.0.1', port });
  await fail([retried([1])]);
  await queue.pause();
  const until = nowSeconds() + 7200;
  await runtime.holds.create(terms(until, { filter: { name: 'send' } }), 'ana');
  await listed(1, { from: until });
  await act('queue-now', {});
  await queue.add('send', [2], { delay: HOUR });
  await expect.poll(async () => (await listed(1, { from: until }))[0].argsJson).toBe('[2]');
  await listed(1, { to: nowSeconds() + 1 });
});

test('a due list is left to a live scheduler, and taken once there is none', async () => {
  const { redis, runtime } = await startWithRuntime();
  const [overdue, until] = [nowSeconds() - 5, nowSeconds() + 3600];
  await redis.set('resque:resque_scheduler_leader_lock', 'a');
  await Promise.all([add(redis, 1, overdue), add(redis, 2)]);
  await runtime.holds.create(terms(until), 'ana');
  await expect
    .poll(async () => (await runtime.holds.list()).items)
    .toMatchObject([{ count: 2, dueSooner: 1 }]);
  expect((await secondsIn(redis))[0]).toBe(overdue);
  await redis.del('resque:resque_scheduler_leader_lock');
  await expect.poll(() => secondsIn(redis, until), { timeout: 30_000 }).toEqual([0, 1]);
});

test('only an instance that sees the same sources, and may write, applies a hold', async () => {
  const { redis, url, runtime } = await startWithRuntime('--namespace', 'staging');
  await runtime.holds.create(terms(nowSeconds() + 3600), 'ana');
  await runtime.close();
  await add(redis, 1);
  for (const flags of [
    ['--namespace', 'resque'],
    ['--namespace', 'staging', '--read-only'],
  ]) {
    const other = openRuntime(url, ...flags);
    await other.jobs();
    expect((await other.runtime.holds.list()).items).toMatchObject([{ applied: false }]);
  }
});

test('a hold says why it cannot move its jobs, and goes on once it can', async () => {
  const { redis, url } = await startRedis();
  await redis.acl('SETUSER', 'narrow', 'on', '>pw', '~*', '+@all', '-rpush');
  const { runtime } = openRuntime(url.replace('//', '//narrow:pw@'));
  const until = nowSeconds() + 3600;
  await add(redis, 1);
  await runtime.holds.create(terms(until), 'ana');
  await expect.poll(async () => (await runtime.holds.list()).items[0].error).toContain('RPUSH');
  await redis.acl('SETUSER', 'narrow', '+rpush');
  await expect
    .poll(async () => (await runtime.holds.list()).items)
    .toMatchObject([{ error: null, dueSooner: 0, count: 1 }]);
  expect(await secondsIn(redis, until)).toEqual([0]);
});

test('bad holds are refused by name', async () => {
  const board = await openBoard((await startRedis()).url);
  const until = nowSeconds() + 60;
  for (const [body, cause] of [
    [terms(nowSeconds() - 1), 'until: must be in the future'],
    [terms(until + 7 * 86_400), 'seven days'],
    [terms(undefined), 'until'],
    [terms(until, { perSecond: 0 }), 'perSecond'],
    [terms(until, { filter: {} }), '"all": true'],
    [terms(until, { filter: { state: 'dead' } }), 'only pending jobs'],
    [terms(until, { filter: { to: until } }), 'filter.to'],
  ])
    expect((await board.post('/api/holds', body)).body).toMatchObject({
      status: 400,
      detail: expect.stringContaining(cause),
    });
  expect((await board.call('DELETE', '/api/holds/none')).status).toBe(404);
});

test('a hold stays on after a release that left jobs out, or whose jobs failed only afterwards', async () => {
  const { port, runtime, act, listed } = await startWithRuntime();
  const app = APPLICATIONS['BullMQ 6'](port);
  await app.retry(range(10));
  const until = nowSeconds() + 7200;
  const { id } = await runtime.holds.create(terms(until, { filter: { name: 'send' } }), 'ana');
  await listed(10, { from: until });
  const release = { perSecond: 1000, stopAtFailureRate: 0.2, endsHold: id };
  const operations = [
    await act('queue-now', {}, { ...release, limit: 1 }),
    await act('queue-now', {}, release),
  ];
  await app.run({ fails: () => true });
  await Promise.all(operations.map((operation) => runtime.holds.endAfter(operation)));
  expect((await runtime.holds.list()).items).toHaveLength(1);
});

test('a job that an operator has rescheduled is not taken back once it is edited', async () => {
  const { redis, runtime, act, listed } = await startWithRuntime();
  const until = nowSeconds() + 3600;
  await add(redis, 1);
  await runtime.holds.create(terms(until), 'ana');
  await act('reschedule', await listed(1, { from: until }), { dueAt: until - 100 });
  await act('edit', await listed(1, { to: until }), { argsJson: '[2]' });
  await add(redis, 3);
  await expect
    .poll(async () => (await secondsIn(redis, until)).map((second) => second >= 0))
    .toEqual([false, true]);
  expect((await secondsIn(redis, until))[0]).toBe(-100);
});
