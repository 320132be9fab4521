import { expect, test } from 'vitest';
import { startApp } from './app';
import { expectLeftToScheduler, HOOK_MS, lastJobOf, seedBacklog } from './backlog';

test.each([
  { lockPrefix: '', lock: 'shop:resque:resque:resque_scheduler_master_lock' },
  { lockPrefix: 'blue', lock: 'shop:resque:resque:blue:resque_scheduler_master_lock' },
])(
  "a nested namespace's scheduler is alive, and keeps its due jobs (lock prefix: $lockPrefix)",
  async ({ lockPrefix, lock }) => {
    const app = await startApp({ namespace: 'shop:resque' });
    await seedBacklog(app);
    await app.startScheduler({ hookMs: HOOK_MS, lockPrefix });
    expect(await app.locks()).toEqual([lock]);

    const board = app.openRetryboard();
    const discard = await board.act('discard', [await lastJobOf(board)]);
    await expectLeftToScheduler(app, discard);
    // Only now, since a drain alone could pass for a sign of life.
    await expect
      .poll(async () => (await board.runtime.sources()).sources)
      .toMatchObject([{ id: 'resque:shop:resque', schedulerAlive: true }]);
  },
);
