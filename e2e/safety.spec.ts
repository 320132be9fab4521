import { expect } from '@playwright/test';
import { addRubyRetry, failureRecord, LATER } from '../lib/testing/seed';
import { button, expectAccessible, resultsOf, rowsOf, test } from './fixtures';

test('Delete for good removes the copy, and leaves an identical live job', async ({ page, redis, board }) => {
  await addRubyRetry(redis);
  await board.post('/api/operations', { action: 'discard', filter: {}, all: true });
  const { json } = await addRubyRetry(redis);
  await page.goto('/dead?view=discarded');
  await button(rowsOf(page), 'Delete for good').click();
  await button(page, 'Delete 1 job for good').click();
  await expect(resultsOf(page)).toContainText('Deleted 1 job');
  await expect(page.getByText('Nothing is discarded')).toBeVisible();
  expect(await redis.lrange(`resque:delayed:${LATER}`, 0, -1)).toEqual([json]);
});

test('a dead entry in doubt is skipped with the reason, and can be queued anyway', async ({
  page,
  redis,
}) => {
  await addRubyRetry(redis);
  await redis.rpush('resque:failed', failureRecord({ class: 'Send', args: [1] }));
  await page.goto('/dead');
  await button(rowsOf(page), 'Queue now').click();
  await expect(resultsOf(page)).toContainText('1 skipped: it may still be retrying');
  await button(resultsOf(page), 'Queue anyway').click();
  await expect(page.getByRole('dialog')).toContainText('will run twice');
  await expectAccessible(page);
  expect(await redis.llen('resque:queue:mail')).toBe(0);
  await button(page, 'Queue 1 job now').click();
  await expect(resultsOf(page)).toHaveText(/^Queued 1 job/);
  expect(await redis.llen('resque:queue:mail')).toBe(1);
});

test.describe('past the job limit', () => {
  test.use({ env: { RETRYBOARD_MAX_JOBS: '2' } });

  test('the confirmation, the result and the history say truncated', async ({ page, redis }) => {
    for (const n of [1, 2, 3]) await addRubyRetry(redis, { args: [n], at: LATER + n });
    await page.goto('/retry?view=jobs');
    await button(page, 'Discard all').click();
    await expect(page.getByRole('dialog')).toContainText('Truncated');
    await button(page, 'Discard 2 jobs').click();
    await expect(resultsOf(page)).toContainText(/Discarded 2 jobs.*Truncated/);
    await page.goto('/activity');
    await expect(rowsOf(page)).toContainText('Truncated');
  });
});
