// Operators need overdue jobs most when no scheduler is there to take them.
import { expect, test } from 'vitest';
import { outcomeOf } from '../../lib/testing/servers';
import { numberOf, startWithRetryboard } from './app';
import { BACKLOG, HOOK_MS, lastJobOf, seedBacklog } from './backlog';

const ONE_DONE = { status: 'done', done: 1 };
const isSchedulerAlive = async (app) => (await app.runtime.sources()).sources[0]?.schedulerAlive;

async function expectEveryActionToWork(app) {
  const jobs = (await app.listed(4)).toSorted((a, b) => numberOf(a) - numberOf(b));
  await expect.poll(() => isSchedulerAlive(app)).toBe(false);
  const dueAt = Math.floor(Date.now() / 1000) + 3600;

  expect(outcomeOf(await app.act('queue-now', [jobs[0]]))).toEqual(ONE_DONE);
  expect(outcomeOf(await app.act('reschedule', [jobs[1]], { dueAt }))).toEqual(ONE_DONE);
  expect(outcomeOf(await app.act('discard', jobs.slice(2)))).toEqual({ status: 'done', done: 2 });
  expect(outcomeOf(await app.act('restore', [jobs[2]]))).toEqual(ONE_DONE);

  await app.ruby('work');
  expect(app.succeeded()).toEqual([0]);
  expect(await app.ruby('Resque.scheduled_at(Flaky, 1)')).toEqual([dueAt]);
  await app.ruby('run_all');
  expect(app.succeeded()).toEqual([0, 1, 2]);
  expect(await app.leftovers()).toEqual([]);
}

test('overdue jobs can be acted on when no scheduler ever ran', async () => {
  const app = await startWithRetryboard();
  await seedBacklog(app, { count: 4 });
  await expectEveryActionToWork(app);
});

test("overdue jobs can be acted on once a killed scheduler's lock has lapsed", async () => {
  const app = await startWithRetryboard();
  await app.ruby('Resque.watch_queue(:work)');
  const scheduler = await app.startScheduler({ lockSeconds: 2 });
  await expect.poll(() => isSchedulerAlive(app)).toBe(true);
  await scheduler.stop('SIGKILL');

  await seedBacklog(app, { count: 4 });
  await expect.poll(app.locks).toEqual([]);
  await expectEveryActionToWork(app);
});

test('what a scheduler killed in a drain has left can be acted on', async () => {
  const app = await startWithRetryboard();
  await seedBacklog(app);
  await app.listed(BACKLOG);
  const scheduler = await app.startScheduler({ hookMs: HOOK_MS, lockSeconds: 2 });
  await expect.poll(async () => (await app.jobs()).length).toBeLessThan(BACKLOG);
  await scheduler.stop('SIGKILL');
  await expect.poll(app.locks).toEqual([]);
  await app.listed(await app.ruby('Resque.count_all_scheduled_jobs'));
  // A drain that has just stopped looks like one that has paused. Its last signs show only to a look after the kill.
  await app.runtime.catalog.readNow(['pending'], [...app.runtime.catalog.sources.values()]);
  await expect.poll(() => isSchedulerAlive(app)).toBe(false);

  expect(outcomeOf(await app.act('queue-now', [await lastJobOf(app)]))).toEqual(ONE_DONE);
  await app.ruby('run_all');
  // Only this job is counted: with redis-rb 5 the kill itself doubles a part of the batch.
  expect(app.succeeded().filter((number) => number === BACKLOG - 1)).toHaveLength(1);
});
