// Every action against a real Sidekiq process, counting what ran.
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { numberOf, range, sorted } from './applications';
import { consoleOf, startRuby } from './ruby';
import { openRuntime, startWithRuntime } from './servers';
import { SIDEKIQ_APP } from './sidekiq-versions';

export async function startApp(sidekiq, more = {}) {
  const world = await startWithRuntime();
  const folder = mkdtempSync(join(tmpdir(), 'retryboard-sidekiq-'));
  onTestFinished(() => rmSync(folder, { recursive: true, force: true, maxRetries: 3 }));
  for (const file of ['outage', 'runs', 'pushes']) writeFileSync(join(folder, file), '');
  const env = { ...sidekiq.env, REDIS_URL: world.url, FOLDER: folder, ...more };
  const read = (file) =>
    readFileSync(join(folder, file), 'utf8')
      .split('\n')
      .slice(0, -1)
      .map((line) => JSON.parse(line));
  const ruby = consoleOf(startRuby([SIDEKIQ_APP, 'console'], env, sidekiq.ruby));
  const work = () => startRuby([SIDEKIQ_APP, 'work'], env, sidekiq.ruby);
  return {
    ...world,
    ruby,
    work,
    read,
    succeeded: () => sorted(read('runs').flatMap(({ n, failed }) => (failed ? [] : n))),
    endOutage: () => rmSync(join(folder, 'outage')),
    /** Lets the jobs that this code pushes fail once, and gives the process that ran them. */
    async fail(count, code = `${count}.times { |n| Flaky.perform_async(n) }`) {
      const process = work();
      await ruby(code);
      await world.listed(count, { state: 'retrying,dead' });
      return process;
    },
  };
}

export function testSidekiq(sidekiq) {
  test('a retry reads as Sidekiq reads it, and Queue now leaves what Retry now does', async () => {
    const app = await startApp(sidekiq);
    const process = await app.fail(
      2,
      '2.times { |n| Flaky.perform_async(n, 9007199254740993, 10.0, [], { "retry_count" => 7, "enqueued_at" => "}" }) }',
    );
    expect((await app.runtime.sources()).sources).toMatchObject([{ id: 'sidekiq:' }]);
    const job = (await app.jobs()).find((each) => numberOf(each) === 0);
    const { at, error_backtrace } = await app.ruby(
      `Sidekiq::RetrySet.new.find_job('${job.libraryId}').then { |job| { at: job.score, error_backtrace: job.error_backtrace } }`,
    );
    expect(await app.runtime.detail(job.id)).toMatchObject({
      name: 'Flaky',
      queue: 'default',
      failures: 1,
      maxAttempts: 3,
      backtrace: error_backtrace,
      error: { type: 'IOError' },
    });
    expect(Math.abs(Date.parse(job.dueAt) - at * 1000)).toBeLessThan(1);
    await process.stop('SIGTERM');

    await app.act('queue-now', [job]);
    await app.ruby('Sidekiq::RetrySet.new.first.retry; nil');
    const [theirs, ours] = await app.redis.lrange('queue:default', 0, -1);
    const shapeOf = (json) =>
      json.replace(/"(jid|\w+ed_at|error_message)":("[^"}]+"|[\d.]+)/g, '$1').replace(/"args":\[\d/, '');
    expect(shapeOf(ours)).toBe(shapeOf(theirs));
    expect(await app.ruby('Sidekiq::Queue.new.latency')).toSatisfy((seconds) => seconds >= 0 && seconds < 60);
    await expect
      .poll(async () => (await app.runtime.sources()).sources)
      .toMatchObject([{ schedulerAlive: false, queues: [{ waiting: 2, workers: 0 }] }]);
  });

  test('with two operators and the poller racing, each job ends in exactly one place', async () => {
    const app = await startApp(sidekiq);
    await app.fail(400, '400.times { |n| Flaky.set(retry: n % 4 == 0 ? 0 : 2).perform_async(n) }');
    app.endOutage();
    const other = openRuntime(app.url);
    await app.act('reschedule', {}, { dueAt: Date.now() / 1000 + 1, spreadMs: 2000 });
    const jobs = await other.listed(400, { state: 'retrying,dead' });
    await expect.poll(() => app.succeeded().length).toBeGreaterThan(0);

    const operations = await Promise.all(
      range(10).flatMap((part) => {
        const some = jobs.filter((_, i) => i % 12 === part);
        const action = ['queue-now', 'discard', 'reschedule'][part % 3];
        return [
          other.act(action, some, action === 'reschedule' ? { dueAt: 0 } : {}),
          app.act('queue-now', some.slice(5), part % 2 ? { perSecond: 30 } : {}),
          app.act('edit', some.slice(0, 1), { argsJson: some[0].argsJson.replace(']', ',"edited"]') }),
        ];
      }),
    );
    await app.listed(0);
    const discarded = operations.reduce(
      (sum, { action, done }) => sum + (action === 'discard' ? done : 0),
      0,
    );
    const copies = await app.listed(discarded, { state: 'discarded' });
    await Promise.all([
      app.act('restore', copies),
      other.act('restore', copies),
      app.act('purge', copies.slice(0, 3)),
    ]);
    const purged = (await app.runtime.operations.list({ limit: 50 })).items.find(
      ({ action }) => action === 'purge',
    ).done;
    await Promise.all([app.act('queue-now', { state: 'dead' }), other.act('queue-now', { state: 'dead' })]);

    await expect.poll(() => app.redis.exists('retry', 'dead', 'queue:default')).toBe(0);
    await expect.poll(() => app.succeeded().length).toBe(400 - purged);
    expect(new Set(app.succeeded()).size).toBe(400 - purged);
    expect(copies.slice(0, 3).map(numberOf)).toEqual(
      expect.arrayContaining(range(400).filter((n) => !app.succeeded().includes(n))),
    );
  });

  test('an incident: hold, try, a release that stops itself, and one that runs each job once', async () => {
    const app = await startApp(sidekiq);
    await app.fail(60);
    const until = Math.ceil(Date.now() / 1000) + 5 * 3600;
    await app.runtime.holds.create({ filter: { name: 'Flaky' }, until, perSecond: 10 }, 'tester');
    const held = () => app.listed(60, { from: until });
    const outcome = ({ id }) => expect.poll(() => app.runtime.operations.outcomeOf(id));
    await held();
    await outcome(await app.act('queue-now', {}, { limit: 3 })).toMatchObject({
      failedAgain: 3,
      errors: [{ type: 'IOError' }],
    });
    await held();
    const stopped = await app.act('queue-now', {}, { perSecond: 10, stopAtFailureRate: 0.2 });
    await outcome(stopped).toMatchObject({ failedAgain: stopped.done });
    expect([stopped.stoppedBy, new Set((await held()).map(({ failures }) => failures))]).toEqual([
      'failure-rate',
      new Set([1]),
    ]);

    app.endOutage();
    await outcome(await app.act('queue-now', {}, { perSecond: 100, stopAtFailureRate: 0.2 })).toMatchObject({
      noFailureSeen: 60,
    });
    await expect.poll(app.succeeded).toEqual(range(60));
    expect((await app.runtime.sources()).sources).toMatchObject([
      { schedulerAlive: true, queues: [{ workers: 1 }] },
    ]);
  });

  test('a dead job gets one more run, or with resetAttempts all its retries', async () => {
    const app = await startApp(sidekiq);
    await app.fail(1);
    const failsInto = async (state, runs) => {
      await expect.poll(() => app.read('runs').length).toBe(runs);
      await expect.poll(async () => await app.redis.zcard(state === 'dead' ? 'dead' : 'retry')).toBe(1);
    };
    for (const [runs, state] of [
      [2, 'retrying'],
      [3, 'dead'],
    ]) {
      await app.act('reschedule', {}, { dueAt: 0 });
      await failsInto(state, runs);
    }
    await app.act('queue-now', { state: 'dead' });
    await failsInto('dead', 4);
    await app.act('queue-now', { state: 'dead' }, { resetAttempts: true });
    await failsInto('retrying', 5);
    await expect.poll(() => app.jobs()).toMatchObject([{ failures: 1 }]);
  });

  test('a job that needs the client middleware goes through it, and another does not', async () => {
    const app = await startApp(sidekiq);
    await app.fail(
      3,
      '3.times { |n| Flaky.set(retry: n == 2 ? 0 : 2, **(n > 0 ? { unique_for: 60 } : {})).perform_async(n) }',
    );
    app.endOutage();
    expect(await app.act('queue-now', { state: 'retrying,dead' })).toMatchObject({
      done: 3,
      warnedBy: { 'handed-to-poller': 2 },
    });
    await expect.poll(app.succeeded).toEqual([0, 1, 2]);
    expect(sorted(app.read('pushes'))).toEqual([0, 1, 1, 2, 2]);
  });

  test.skipIf(!sidekiq.hasActiveJob)(
    "Active Job's retry_on is a retry, and is followed under its new jid",
    async () => {
      const app = await startApp(sidekiq);
      await app.fail(1, 'Wrapped.perform_later(7); nil');
      expect(await app.jobs()).toMatchObject([
        { name: 'Wrapped', displayArgsJson: '[7]', failures: 1, error: { type: 'IOError' } },
      ]);
      for (const [more, failures] of [
        [{}, 2],
        [{ resetAttempts: true }, 1],
      ]) {
        const { id } = await app.act('queue-now', {}, more);
        await expect.poll(() => app.runtime.operations.outcomeOf(id)).toMatchObject({ failedAgain: 1 });
        expect(await app.jobs()).toMatchObject([{ failures }]);
      }
    },
  );

  test.skipIf(!sidekiq.hasNamespaces)(
    'under redis-namespace it is found, and is not taken for Resque',
    async () => {
      const app = await startApp(sidekiq, { NAMESPACE: 'shop:jobs' });
      await app.fail(1);
      const named = openRuntime(app.url, '--namespace', 'shop:jobs');
      for (const { runtime } of [app, named])
        await expect
          .poll(async () => (await runtime.sources()).sources)
          .toMatchObject([{ id: 'sidekiq:shop:jobs', schedulerAlive: true }]);
      app.endOutage();
      await named.act('queue-now', {});
      await expect.poll(app.succeeded).toEqual([0]);
    },
  );
}
