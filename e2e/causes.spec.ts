import { expect } from '@playwright/test';
import { addRubyRetry, failureRecord } from '../lib/testing/seed';
import { button, expectAccessible, resultsOf, rowsOf, test } from './fixtures';

test('a cause’s page shows common values, and its actions take only the jobs with the chosen one', async ({
  page,
  redis,
  board,
}) => {
  for (const [n, shop] of [4411, 4411, 4411, 7].entries()) {
    const error = `POST https://hooks${n % 2}.example.com/orders/${n} answered 503`;
    await addRubyRetry(redis, {
      args: [{ shop_id: shop, n, token: 'hunter22' }],
      error,
      identifier: String(n),
    });
  }
  await addRubyRetry(redis, { args: [{ shop_id: 4411 }], error: 'POST https://a.example.com/ answered 404' });
  await page.goto('/failures');
  await rowsOf(page)
    .filter({ hasText: 'answered 503' })
    .getByRole('link', { name: 'Net::ReadTimeout' })
    .click();

  const shops = page.getByRole('group', { name: 'shop_id' });
  await expect(shops).toContainText('75%');
  await expect(page.getByRole('group', { name: 'host' })).toContainText('hooks1.example.com');
  await expect(page.locator('body')).not.toContainText('hunter22');
  await expectAccessible(page);
  await page.setViewportSize({ width: 390, height: 800 });
  expect(await page.evaluate(() => document.documentElement.scrollWidth)).toBe(390);

  await button(shops, '4411').click();
  await expect(page.getByRole('heading', { name: '3 retrying jobs' })).toBeVisible();
  await button(page, 'Discard').first().click();
  await button(page, 'Discard 3 jobs').click();
  await expect(resultsOf(page)).toContainText('Discarded 3 jobs');
  expect((await board.get('/api/jobs')).body.total).toBe(2);
});

test('dead jobs older than a month can be cleared', async ({ page, redis }) => {
  const failed = (n, daysAgo) =>
    failureRecord(
      { class: 'Send', args: [n] },
      { failed_at: new Date(Date.now() - daysAgo * 86_400_000).toISOString() },
    );
  const recent = failed(2, 29);
  await redis.rpush('resque:failed', failed(1, 31), recent);
  await page.goto('/dead');
  await expect(rowsOf(page)).toHaveCount(2);
  await page.getByRole('combobox', { name: 'Failed' }).selectOption('Older than a month');
  await expect(rowsOf(page)).toHaveCount(1);
  await button(page, /^Discard all/).click();
  await button(page, 'Discard 1 job').click();
  await expect(resultsOf(page)).toContainText('Discarded 1 job');
  expect(await redis.lrange('resque:failed', 0, -1)).toEqual([recent]);
});

test('an address that asks for dead jobs too shows them, since the actions would take them', async ({
  page,
  redis,
}) => {
  await addRubyRetry(redis);
  await redis.rpush('resque:failed', failureRecord({ class: 'GaveUp', args: [] }));
  await page.goto('/retry?state=retrying,dead');
  await expect(rowsOf(page).filter({ hasText: 'GaveUp' })).toBeVisible();
});
