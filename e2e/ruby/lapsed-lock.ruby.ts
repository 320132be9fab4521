// The scheduler renews its lock only between drains, so in a long one it works with no lock at all.
import { describe, expect, test } from 'vitest';
import { startApp } from './app';
import { BACKLOG, expectLeftToScheduler, HOOK_MS, lastJobOf, seedBacklog } from './backlog';

describe.each(['before', 'during'])('with Retryboard started %s the drain', (started) => {
  test.each([
    { hasWorkers: false, hasCounters: true },
    { hasWorkers: false, hasCounters: false },
    { hasWorkers: true, hasCounters: true },
    { hasWorkers: true, hasCounters: false },
  ])('a discard doubles no job (workers: $hasWorkers, counters: $hasCounters)', async (setup) => {
    const app = await startApp();
    await seedBacklog(app, setup);
    // Without forks it keeps the queue empty, so that the queue's length does not give the drain away.
    if (setup.hasWorkers) await app.startWorker({ forks: false });
    let board = started === 'before' ? app.openRetryboard() : undefined;
    await board?.listed(BACKLOG);

    await app.startScheduler({ hookMs: HOOK_MS, lockSeconds: 2 });
    await expect.poll(app.locks).toEqual([]);
    board ??= app.openRetryboard();
    const discard = await board.act('discard', [await lastJobOf(board)]);

    await expectLeftToScheduler(app, discard, setup);
  });
});
