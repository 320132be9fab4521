import { describe, expect, test } from 'vitest';
import { outcomeOf } from '../../lib/testing/servers';
import { DEAD, DISCARDED, numberOf, startWithRetryboard } from './app';

const ONE_DONE = { status: 'done', done: 1 };

/** Jobs 1 and 2 in this state. The tests act on the first. */
async function startWithTwo(state: string) {
  const app = await startWithRetryboard();
  await app.ruby(`[1, 2].each { |n| Resque.enqueue(Flaky, n) }; ${state === 'dead' ? 'run_all' : 'work'}`);
  app.endOutage();
  const job = (await app.listed(2, { state })).find((job) => numberOf(job) === 1);
  const successes = () => app.runs().filter(({ failed }) => !failed);
  return { ...app, job, successes };
}

describe.each([
  { state: 'retrying', attempt: 1, afterwards: [2] },
  { state: 'dead', attempt: 0, afterwards: [] },
])('a $state job', ({ state, attempt, afterwards }) => {
  test('runs once when queued now, without its enqueue hook', async () => {
    const app = await startWithTwo(state);
    await Promise.all([app.startScheduler(), app.startWorker()]);

    expect(outcomeOf(await app.act('queue-now', [app.job]))).toEqual(ONE_DONE);
    expect(outcomeOf(await app.act('queue-now', [app.job]))).toEqual({ status: 'done', done: 0, gone: 1 });

    await app.stopWorkers();
    expect(app.successes()).toMatchObject([{ args: [1], attempt }]);
    expect(app.hooks()).toHaveLength(state === 'dead' ? 6 : 0);
    expect((await app.listed(1, { state })).map(numberOf)).toEqual([2]);
  });

  test('never runs once discarded', async () => {
    const app = await startWithTwo(state);
    expect(outcomeOf(await app.act('discard', [app.job]))).toEqual(ONE_DONE);

    await app.ruby('run_all');
    expect(app.succeeded()).toEqual(afterwards);
    expect(await app.keys('resque-retry:*')).toEqual([]);
    expect(await app.ruby('Resque::Failure.count')).toBe(state === 'dead' ? 1 : 0);
  });

  test('runs once, as the same attempt, after it is restored', async () => {
    const app = await startWithTwo(state);
    const { id } = await app.act('discard', [app.job]);
    expect(outcomeOf(await app.act('restore', { operation: id }))).toEqual(ONE_DONE);

    await app.ruby(state === 'dead' ? 'Resque::Failure.requeue_all; work' : 'run_all');
    expect(app.succeeded()).toEqual([1, 2]);
    expect(app.successes().map((run) => run.attempt)).toEqual([attempt, attempt]);
  });

  test('cannot be restored once purged', async () => {
    const app = await startWithTwo(state);
    await app.act('discard', [app.job]);
    const copies = await app.listed(1, DISCARDED);

    expect(outcomeOf(await app.act('purge', copies))).toEqual(ONE_DONE);
    await app.listed(0, DISCARDED);
    expect(await app.act('restore', copies)).toMatchObject({ done: 0, skipped: 1 });
    await app.ruby('run_all');
    expect(app.succeeded()).toEqual(afterwards);
  });

  test('is left alone by a purge while it is not discarded', async () => {
    const app = await startWithTwo(state);
    expect(await app.act('purge', [app.job])).toMatchObject({ status: 'done', done: 0, skipped: 1 });

    await app.ruby('Resque::Failure.requeue_all; run_all');
    expect(app.succeeded()).toEqual([1, 2]);
  });
});

test('a retry rescheduled to now is queued by the scheduler, with its hook', async () => {
  const app = await startWithTwo('retrying');
  await Promise.all([app.startScheduler(), app.startWorker()]);
  expect(outcomeOf(await app.act('reschedule', [app.job], { dueAt: 0 }))).toEqual(ONE_DONE);

  await expect.poll(app.succeeded).toEqual([1]);
  await app.stopWorkers();
  expect(app.successes()).toMatchObject([{ args: [1], attempt: 1 }]);
  expect(app.hooks()).toEqual([[1]]);
});

test('Ruby finds a rescheduled retry at its new time, and can remove it', async () => {
  const app = await startWithTwo('retrying');
  const dueAt = Math.floor(Date.now() / 1000) + 86_400;
  await app.act('reschedule', [app.job], { dueAt });

  expect(await app.ruby('Resque.scheduled_at(Flaky, 1)')).toEqual([dueAt]);
  expect(await app.ruby('Resque.remove_delayed(Flaky, 1)')).toBe(1);
  await app.ruby('run_all');
  expect(app.succeeded()).toEqual([2]);
});

test('a dead job cannot be rescheduled', async () => {
  const app = await startWithTwo('dead');
  const operation = await app.act('reschedule', [app.job], { dueAt: 0 });
  expect(outcomeOf(operation)).toEqual({ status: 'done', done: 0, 'not-pending': 1 });

  await app.ruby('run_all');
  expect(app.succeeded()).toEqual([]);
  await app.listed(2, DEAD);
});

test.each(['ids', 'filter'])('a purge by %s spares a live twin of the discarded job', async (by) => {
  const app = await startWithRetryboard();
  const schedule = `Resque.enqueue_at(${Math.floor(Date.now() / 1000) + 3600}, Plain, 1)`;
  await app.ruby(schedule);
  await app.act('discard', await app.listed(1));
  await app.ruby(schedule);
  await app.listed(1);
  const copies = await app.listed(1, DISCARDED);

  expect(outcomeOf(await app.act('purge', by === 'ids' ? copies : DISCARDED))).toEqual(ONE_DONE);
  app.endOutage();
  await app.ruby('run_all');
  expect(app.succeeded()).toEqual([1]);
  await app.listed(0, DISCARDED);
});
