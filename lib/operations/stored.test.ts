import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { outcomeOf, startWithRuntime } from '../testing/servers';

// The fixture is what format version 1 wrote, with its expiries put off. Add one for a new version, and never change it.
async function withStored() {
  const world = await startWithRuntime();
  for (const command of JSON.parse(readFileSync('lib/testing/fixtures/stored-v1.json', 'utf8')))
    await world.redis.call(...command);
  return world;
}

test('records of format version 1 open whole', async () => {
  const { runtime, start, act, listed } = await withStored();
  expect((await runtime.policies.list()).items).toMatchObject([
    { name: 'mail', queue: 'mail', settings: { retry_limit: 6 } },
  ]);
  const [discard, saving] = (await runtime.operations.list({ limit: 10 })).items;
  expect([discard, saving]).toMatchObject([
    { action: 'discard', status: 'done', done: 3 },
    { action: 'save-policy' },
  ]);
  expect((await start({ action: 'discard', filter: { state: 'retrying,dead' } }, 'stored')).id).toBe(
    discard.id,
  );

  expect(outcomeOf(await act('restore', { operation: discard.id }))).toEqual({ status: 'done', done: 3 });
  const jobs = await listed(3, { state: 'retrying,dead' });
  expect(
    jobs.map(({ name, argsJson, failures, error }) => [name, argsJson, failures, error.message]),
  ).toEqual([
    ['Send', '[1]', 3, 'no answer'],
    ['send', '[3]', 1, 'smtp is down'],
    ['Dead', '[2]', 1, 'no answer'],
  ]);
});

test('records of an unknown version are shown as such, and left alone', async () => {
  const { redis, runtime, act } = await withStored();
  const kept = await redis.keys('retryboard:discarded:*:job:*');
  for (const key of kept) await redis.hset(key, 'rb.v', 99);
  await redis.hset('retryboard:policies', 'mail', '{"v":99}');
  expect(await runtime.policies.list()).toMatchObject({ items: [], unreadable: ['mail'] });
  expect(outcomeOf(await act('restore', {}))).toEqual({ status: 'done', done: 0, unreadable: 3 });
  expect(await redis.exists(kept)).toBe(3);
});
