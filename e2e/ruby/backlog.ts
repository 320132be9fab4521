// With redis-rb 5 the scheduler queues a batch and then trims its list. If the list has changed, it queues the batch again.
import { expect } from 'vitest';
import { outcomeOf } from '../../lib/testing/servers';
import { numberOf, range } from './app';

export const BACKLOG = 400;

/** A batch of 100 takes three seconds, and the backlog twelve. */
export const HOOK_MS = 30;

/** Overdue jobs in one list, numbered from 0. They will succeed. */
export async function seedBacklog(app, { count = BACKLOG, hasCounters = true } = {}) {
  const enqueue = hasCounters ? 'Resque.enqueue(Flaky, n)' : 'Resque.enqueue_in(3600, Plain, n)';
  await app.ruby(`two_hours_ago { ${count}.times { |n| ${enqueue} }; work }`);
  expect(await app.keys('delayed:*')).toHaveLength(1);
  app.endOutage();
}

export async function lastJobOf(board) {
  let last;
  await expect
    .poll(async () => (last = (await board.jobs()).find((job) => numberOf(job) === BACKLOG - 1)))
    .toBeDefined();
  return last;
}

/** Lets the drain end, and checks that the discard changed nothing. */
export async function expectLeftToScheduler(app, discard, { hasWorkers = false } = {}) {
  await app.drained();
  await (hasWorkers ? app.stopWorkers() : app.ruby('work'));
  expect({ runs: app.succeeded().length, ...outcomeOf(discard) }).toEqual({
    runs: BACKLOG,
    status: 'done',
    done: 0,
    due: 1,
  });
  expect(app.succeeded()).toEqual(range(BACKLOG));
  expect(await app.leftovers()).toEqual([]);
}
