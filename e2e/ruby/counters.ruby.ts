// A counter left behind robs the next such job of its retries, and one deleted too soon grants too many.
import { describe, expect, test } from 'vitest';
import { outcomeOf } from '../../lib/testing/servers';
import { startWithRetryboard } from './app';

/** The attempt number of each run that this code leads to. */
async function attemptsAfter(app, code: string) {
  const before = app.runs().length;
  await app.ruby(code);
  return app
    .runs()
    .slice(before)
    .map(({ attempt }) => attempt);
}

async function discardAfterThreeFailures({ job, backend }) {
  const app = await startWithRetryboard({ backend });
  await app.ruby(`Resque.enqueue(${job}); work; 2.times { run_delayed }`);
  const operation = await app.act('discard', await app.listed(1));
  expect(outcomeOf(operation)).toEqual({ status: 'done', done: 1 });
  return { app, operation };
}

describe.each([
  { job: 'Flaky, 1', backend: 'suppressing' },
  { job: 'Flaky, 1', backend: 'default' },
  { job: 'ByAccount, 1, 7', backend: 'default' },
  { job: 'ByAccountWithNewArgs, 1, 7', backend: 'default' },
  { job: 'ByAccountWithNewArgs, 1, 7', backend: 'suppressing' },
  { job: 'ByDigest, 1, 7', backend: 'suppressing' },
  { job: 'Symbolizing, { id: 1 }', backend: 'suppressing' },
])('discarding $job after three failures, with the $backend backend', (setup) => {
  test('leaves the next such job all four attempts', async () => {
    const { app, operation } = await discardAfterThreeFailures(setup);
    expect(await attemptsAfter(app, `Resque.enqueue(${setup.job}); run_all`)).toEqual([0, 1, 2, 3]);
    expect(operation.warnedBy ?? {}).toEqual({});
  });

  test('can be undone, which leaves it its last attempt', async () => {
    const { app, operation } = await discardAfterThreeFailures(setup);
    await app.act('restore', { operation: operation.id });
    expect(await attemptsAfter(app, 'run_all')).toEqual([3]);
  });
});

test('a discard warns of a counter that nothing leads to', async () => {
  const { app, operation } = await discardAfterThreeFailures({ job: 'ByDigest, 1, 7', backend: 'default' });
  expect(await app.keys('resque-retry:*')).toHaveLength(1);
  expect(operation.warnedBy).toEqual({ 'counter-may-remain': 1 });
});

describe.each([
  { name: 'ByAccount', backend: 'suppressing' },
  { name: 'ByAccount', backend: 'default' },
  { name: 'ByDigest', backend: 'suppressing' },
])('two $name jobs that share a counter, with the $backend backend', ({ name, backend }) => {
  async function start() {
    const app = await startWithRetryboard({ backend });
    await app.ruby(`Resque.enqueue(${name}, 1, 'first'); work; run_delayed`);
    await app.ruby(`Resque.enqueue(${name}, 1, 'second'); work`);
    await app.listed(2);
    return app;
  }

  // The failure record is the second's, as it failed last.
  test.each(['first', 'second'])('leave the other one attempt when the %s is discarded', async (which) => {
    const app = await start();
    await app.act('discard', await app.listed(1, { q: which }));
    expect(await attemptsAfter(app, 'run_all')).toEqual([3]);
  });

  test('leave the next such job all four attempts when both are discarded', async () => {
    const app = await start();
    await app.act('discard', await app.listed(2));
    expect(await attemptsAfter(app, `Resque.enqueue(${name}, 1, 'third'); run_all`)).toEqual([0, 1, 2, 3]);
  });
});
