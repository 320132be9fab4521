import { readFileSync } from 'node:fs';
import { deflateSync } from 'node:zlib';
import { expect, test } from 'vitest';
import { seededRandom } from '../../backoff/simulation';
import { newJob } from '../../demo/sidekiq-jobs';
import { numberOf, range, sorted } from '../../testing/applications';
import { addRubyRetry, LATER, snapshot } from '../../testing/seed';
import { openRuntime, outcomeOf, startWithRuntime } from '../../testing/servers';

const member = (n, more = {}) => JSON.stringify({ ...newJob('Send', [n], 'mail'), retry_count: 0, ...more });
const sourcesOf = async ({ runtime, jobs }) =>
  (await jobs()) && (await runtime.sources()).sources.map(({ id }) => id);

test.each([6, 7, 8])('every job of the capture of Sidekiq %i reads as listed', async (version) => {
  const capture = JSON.parse(readFileSync(`lib/testing/fixtures/sidekiq-${version}.json`, 'utf8'));
  const { redis, jobs, act, runtime } = await startWithRuntime();
  for (const [command, ...args] of capture.commands) await redis.call(command, ...args);
  const [pending, dead] = [await jobs(), await jobs({ state: 'dead' })];
  expect([pending.length, dead.length]).toEqual([capture.jobs.length, capture.failedListEntries]);
  expect((await runtime.sources()).sources).toMatchObject([
    { id: 'sidekiq:', schedulerAlive: capture.schedulerAlive },
  ]);

  for (const listed of [...capture.jobs, ...capture.dead].filter(({ jid }) => jid)) {
    const {
      note,
      jid,
      dueAt,
      queue,
      name,
      argsJson,
      state,
      failures,
      errorType,
      errorMessage,
      failedAt,
      backtrace,
    } = listed;
    const job = await runtime.detail([...pending, ...dead].find(({ libraryId }) => libraryId === jid).id);
    const error = errorType && { error: { type: errorType, message: errorMessage, failedAt } };
    expect(job, note).toMatchObject({ dueAt, queue, name, argsJson, state, failures, backtrace, ...error });
    expect(job.displayArgsJson ?? job.argsJson, note).toBe(listed.displayArgsJson);
  }

  const before = await snapshot(redis);
  expect((await act('discard', { state: 'retrying,scheduled,dead' })).done).toBe(
    pending.length + dead.length,
  );
  await act('restore', {});
  expect(await snapshot(redis)).toEqual(before);
});

test('sets that only share its names are not Sidekiq, and it is found beside Resque', async () => {
  const world = await startWithRuntime();
  await world.redis
    .multi()
    .zadd('app:retry', 1, '{"class":"A","args":[]}')
    .sadd('app:processes', 'a')
    .set('dead', 1)
    .exec();
  await addRubyRetry(world.redis);
  await world.redis.multi().zadd('old:schedule', LATER, member(1)).sadd('old:queues', 'mail').exec();
  expect(await sourcesOf(world)).toEqual(['resque:resque', 'sidekiq:old']);
  expect(await sourcesOf(openRuntime(world.url, '--namespace', 'resque'))).toEqual(['resque:resque']);
});

test('a member that is no job, or a backtrace that inflates too far, costs one row', async () => {
  const { redis, listed, runtime, act } = await startWithRuntime();
  const bomb = deflateSync(JSON.stringify(['x'.repeat(2_000_000)])).toString('base64');
  const members = [
    member(1),
    '{broken',
    Buffer.from([255, 0]),
    member(2, { args: {} }),
    member(3, { error_backtrace: bomb }),
    member(4, { error_backtrace: 'no zlib' }),
  ];
  await redis.zadd(
    'retry',
    ...members.flatMap((each, i) => [LATER + i, each]),
    '-inf',
    member(5),
    'inf',
    member(6),
  );
  const details = await Promise.all((await listed(8)).map(({ id }) => runtime.detail(id)));
  expect(details.map(({ state, note }) => note?.slice(0, 22) ?? state)).toEqual([
    ...['retrying', 'retrying', ...Array(3).fill('This entry is not JSON')],
    ...['Its backtrace inflates', 'Its backtrace cannot b', 'retrying'],
  ]);
  const before = await snapshot(redis);
  await act('restore', { operation: (await act('discard', {})).id });
  expect(await snapshot(redis)).toEqual(before);
  expect(outcomeOf(await act('queue-now', {}))).toEqual({ status: 'done', done: 5, unreadable: 3 });
});

test('the picture follows any changes to a large set, and reads little of an unchanged one', async () => {
  const { redis, runtime, list } = await startWithRuntime();
  const random = seededRandom(1);
  const scoreOf = () => LATER + (random() < 0.2 ? 7 : Math.floor(random() * 5e5) / 100);
  const members = new Map(range(5000).map((n) => [n, member(n)]));
  await redis.zadd('retry', ...[...members.values()].flatMap((each) => [scoreOf(), each]));
  await list('jobs');
  const read = async () => {
    await runtime.catalog.readNow(['pending'], [...runtime.catalog.sources.values()]);
    return (await runtime.lists.jobs({}, { limit: 1e5 })).items
      .map((job) => `${numberOf(job)} ${Date.parse(job.dueAt)}`)
      .sort();
  };
  for (let round = 0; round < 8; round++) {
    for (const n of range(40).map(() => Math.floor(random() * 6000))) {
      if (!members.has(n)) members.set(n, member(n));
      await (random() < 0.4
        ? redis.zrem('retry', members.get(n))
        : redis.zadd('retry', scoreOf(), members.get(n)));
    }
    if (round === 4) await redis.zremrangebyrank('retry', 0, 1500);
    const flat = await redis.zrange('retry', 0, -1, 'WITHSCORES');
    const expected = flat.flatMap((text, i) =>
      i % 2 ? [] : `${JSON.parse(text).args[0]} ${Math.round(flat[i + 1] * 1000)}`,
    );
    await expect.poll(read).toEqual(expected.sort());
  }
  const sent = async () => Number(/total_net_output_bytes:(\d+)/.exec(await redis.info('stats'))[1]);
  const before = await sent();
  await read();
  expect((await sent()) - before).toBeLessThan(((await redis.zcard('retry')) * member(1).length) / 2);
});

test('jobs that are never due are listed once, also after a full range', async () => {
  const { redis, listed, runtime } = await startWithRuntime();
  await redis.zadd('retry', ...range(3003).flatMap((n) => [n < 3000 ? LATER + n : 'inf', member(n)]));
  await listed(3, { from: LATER + 5000 });
  for (let round = 0; round < 8; round++) {
    await runtime.catalog.readNow(['pending'], [...runtime.catalog.sources.values()]);
    expect(runtime.catalog.jobSets.pending.jobs.size).toBe(3003);
  }
});

test('a job that somebody else moves within its millisecond keeps one row, and leaves none behind', async () => {
  const { redis, listed, runtime } = await startWithRuntime();
  const readNow = () => runtime.catalog.readNow(['pending'], [...runtime.catalog.sources.values()]);
  const job = member(1);
  await redis.zadd('retry', LATER + 0.0005, job);
  await listed(1);
  for (const fraction of [0.0007, 0.0002]) {
    await redis.zadd('retry', LATER + fraction, job);
    await readNow();
    expect(runtime.catalog.jobSets.pending.jobs.size).toBe(1);
  }
  await redis.del('retry');
  await listed(0);
});

test('past the job limit the earliest are shown, and the others move up', async () => {
  const { redis, list, act } = await startWithRuntime('--max-jobs', '150');
  await redis.zadd('retry', ...range(200).flatMap((n) => [LATER + 2 * n, member(2 * n)]));
  await redis.zadd('schedule', ...range(200).flatMap((n) => [LATER + 2 * n + 1, member(2 * n + 1)]));
  const shown = async () =>
    (({ items, truncated }) => [sorted(items.map(numberOf)), truncated])(await list('jobs'));
  await expect.poll(shown).toEqual([range(150), true]);
  await act('discard', {}, { permanent: true });
  await expect.poll(shown).toEqual([range(150, 150), true]);
  await act('discard', {}, { permanent: true });
  await expect.poll(shown).toEqual([range(100, 300), false]);
});

test.each([
  [
    { retry: 5, retried_at: LATER - 40 },
    { version: 7, retry: 5 },
  ],
  [
    { retry: true, retry_for: 600, retried_at: (LATER - 60) * 1000 },
    { version: 8, retry: true, retry_for: 600 },
  ],
  [{ retry: 5, retried_at: LATER - 3600 }, undefined],
])('a third retry with %j has the remaining schedule %j', async (fields, settings) => {
  const { redis, runtime, listed } = await startWithRuntime();
  await redis.zadd('retry', LATER, JSON.stringify({ ...JSON.parse(member(1)), retry_count: 2, ...fields }));
  expect((await runtime.detail((await listed(1))[0].id)).schedule?.settings).toEqual(settings);
});

test('a policy labels a job only if it agrees with the limit that the job carries', async () => {
  const { redis, runtime, listed } = await startWithRuntime();
  const stored = [true, 9, 3].map((retry, n) => ({ ...JSON.parse(member(n)), queue: 'crm', retry }));
  await redis.zadd('retry', ...stored.flatMap((job, n) => [LATER + n, JSON.stringify(job)]));
  await runtime.policies.save('long', { dialect: 'sidekiq', settings: { retry: 9 }, queue: 'crm' }, 'tester');
  expect((await listed(3)).map(({ maxAttempts, policy }) => [maxAttempts, policy?.name])).toEqual([
    [10, 'long'],
    [10, 'long'],
    [4, undefined],
  ]);
});
