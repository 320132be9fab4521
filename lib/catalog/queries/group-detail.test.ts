import { hash } from 'node:crypto';
import { expect, test } from 'vitest';
import { range } from '../../testing/applications';
import { addRubyRetry, failureRecord } from '../../testing/seed';
import { startWithRuntime } from '../../testing/servers';

test('a cause gives its times, queues, attempts and common values, and each value filters its jobs', async () => {
  const { redis, runtime, list } = await startWithRuntime();
  for (const n of range(100)) {
    const args = [{ n, shop_id: n < 94 ? 4411 : 44, token: 'same-secret' }];
    const error = `POST https://${n < 80 ? 'hooks' : 'other'}.example.com/${n} failed`;
    const more = { queue: n < 70 ? 'hooks' : 'slow', failures: n < 10 ? 3 : 1, error };
    const { failure } = await addRubyRetry(redis, { args, identifier: `${n}`, ...more });
    const failed_at = `2030/01/01 10:${String(n % 60).padStart(2, '0')}:00 UTC`;
    await redis.set(failure, failureRecord({ class: 'Send', args }, { error, failed_at }));
  }
  await expect.poll(async () => (await list('groups')).items).toMatchObject([{ count: 100 }]);
  const [{ id }] = (await list('groups')).items;
  const cause = await runtime.lists.group(id, {});

  expect(cause).toMatchObject({
    pattern: 'POST <url> failed',
    firstFailedAt: '2030-01-01T10:00:00.000Z',
    lastFailedAt: '2030-01-01T10:59:00.000Z',
    queues: [
      { queue: 'hooks', count: 70 },
      { queue: 'slow', count: 30 },
    ],
    attempts: [
      { failures: 1, count: 90 },
      { failures: 3, count: 10 },
    ],
    estimated: false,
  });
  expect(new Set(cause.examples.map(({ error }) => error.message)).size).toBe(5);
  const values = cause.values.flatMap(({ field, top }) => top.map((value) => ({ field, ...value })));
  expect(values.map(({ field, value, count }) => [field, value, count])).toEqual([
    ['shop_id', '4411', 94],
    ['shop_id', '44', 6],
    ['host', 'hooks.example.com', 80],
    ['host', 'other.example.com', 20],
  ]);
  for (const { filter, count } of values)
    expect((await list('jobs', { group: id, value: filter })).total, filter).toBe(count);
  expect((await list('jobs', { value: 'arguments:token=same-secret' })).total).toBe(0);
});

test('a cause with only dead jobs has a page too, and an id made by earlier rules selects nothing', async () => {
  const { redis, runtime, list, act } = await startWithRuntime();
  await redis.rpush('resque:failed', failureRecord({ class: 'Send', args: [1] }));
  const [{ id }] = (await list('groups', { state: 'dead' })).items;
  expect(await runtime.lists.group(id, {})).toMatchObject({ count: 1, example: { state: 'dead' } });

  const releasedId = hash('sha1', 'Send\0Net::ReadTimeout\0no answer').slice(0, 16);
  expect((await act('discard', { state: 'dead', group: releasedId })).done).toBe(0);
  await expect(runtime.lists.group(releasedId, {})).rejects.toMatchObject({ status: 404 });
});

test('a cause gives the hosts of its URL arguments, and the range of times that have no zone', async () => {
  const { redis, runtime, list } = await startWithRuntime();
  const urls = ['https://a.example/1', 'https://user:hunter22@a.example?2', 'https://b.example/3'];
  for (const [n, url] of urls.entries()) {
    const failed_at = `2030/01/0${[2, 1, 3][n]} 10:00:00`;
    await redis.rpush('resque:failed', failureRecord({ class: 'Send', args: [url] }, { failed_at }));
  }
  const [{ id }] = (await list('groups', { state: 'dead' })).items;
  const cause = await runtime.lists.group(id, {});
  expect(cause).toMatchObject({
    firstFailedAt: null,
    failedAtTexts: { first: '2030/01/01 10:00:00', last: '2030/01/03 10:00:00' },
    values: [{ field: '[0] host', top: [{ value: 'a.example', count: 2 }] }],
  });
  expect((await list('jobs', { state: 'dead', value: cause.values[0].top[0].filter })).total).toBe(2);
});

test('the history names the cause that was acted on, and gives times as dates', async () => {
  const { redis, list, act } = await startWithRuntime();
  await redis.rpush(
    'resque:failed',
    failureRecord({ class: 'Send', args: [1] }, { failed_at: '1999/01/01 00:00:00 UTC' }),
  );
  const [{ id }] = (await list('groups', { state: 'dead' })).items;
  const { subject } = await act('discard', { state: 'dead', group: id, failedTo: 1e9 });
  expect(subject).toContain('Send · Net::ReadTimeout: no answer;');
  expect(subject).toContain('failedTo=2001-09-09T01:46:40.000Z');
});
