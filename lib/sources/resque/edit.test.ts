import { hash } from 'node:crypto';
import { expect, test } from 'vitest';
import { addRubyRetry, failureRecord, LATER, schedule, snapshot } from '../../testing/seed';
import { outcomeOf, startWithRuntime } from '../../testing/servers';

const ACTIVE_JOB = (executions, counts) =>
  `{"class":"Wrapper","args":[{"job_class":"Mail","job_id":"j1","arguments":[{"executions":7,"n":10.0,"s":"\\"}"}],"executions":${executions},"exception_executions":${counts}}]`;

test('an edit leaves the keys that the job would have had with those arguments from the start', async () => {
  const { redis, act, listed } = await startWithRuntime();
  await addRubyRetry(redis, { args: [2], failures: 3 });
  const expected = await snapshot(redis);
  await redis.flushall();
  await addRubyRetry(redis, { args: [1], failures: 3 });
  await act('edit', await listed(1), { argsJson: '[2]' });
  expect(await snapshot(redis)).toEqual(expected);
});

test('an identical job keeps its records, and a repeated request does not take it too', async () => {
  const { redis, act, listed } = await startWithRuntime();
  for (let i = 0; i < 2; i++) await addRubyRetry(redis, { failures: 3 });
  const [first] = await listed(2);
  expect((await act('edit', [first], { argsJson: '[2]' })).done).toBe(1);
  expect(outcomeOf(await act('edit', [first], { argsJson: '[2]' }))).toEqual({
    status: 'done',
    done: 0,
    gone: 1,
  });
  expect((await listed(2)).map(({ argsJson, failures }) => argsJson + failures).sort()).toEqual([
    '[1]3',
    '[2]3',
  ]);
  expect(await redis.keys('resque:timestamps:*')).toHaveLength(2);
});

test('where Rubies name the new counter differently, each finds it, and none stays for ever', async () => {
  const { redis, act, listed } = await startWithRuntime();
  await addRubyRetry(redis, { failures: 3 });
  await act('edit', await listed(1), { argsJson: '[{"a":1}]' });
  for (const identifier of ['{"a"=>1}', '{"a" => 1}']) {
    const key = `resque:resque-retry:Send:${hash('sha1', identifier)}`;
    expect([await redis.get(key), (await redis.pttl(key)) > LATER * 1000 - Date.now()]).toEqual(['2', true]);
  }
});

test('a secret that an edit replaces is masked in the stored error, which repeated it', async () => {
  const { redis, act, listed } = await startWithRuntime();
  await redis.rpush(
    'resque:failed',
    failureRecord({ class: 'Send', args: [{ token: 'old-key-1' }] }, { error: 'old-key-1 is revoked' }),
  );
  await act('edit', await listed(1, { state: 'dead' }), { argsJson: '[{"token":"new-key-2"}]' });
  expect((await listed(1, { state: 'dead' }))[0].error.message).toBe('[masked] is revoked');
});

test.each([
  [[1], '{"a":1}', 'must be a list'],
  [[{ job_class: 'Mail', arguments: [1] }], '[2]', 'must stay one hash'],
  [[{ token: 'abcdefgh', note: 'is abcdefgh' }], '[{"note":"is [masked]"}]', 'no longer be masked'],
  [['--password="correct horse battery"'], '["--password=[masked]"]', 'no longer be masked'],
  [[1], `${'['.repeat(91)}${']'.repeat(91)}`, 'nested'],
  [[1], '[“a”]', 'curly quotes'],
])('%j cannot become %s', async (args, argsJson, cause) => {
  const { redis, act, listed } = await startWithRuntime();
  await schedule(redis, JSON.stringify({ class: 'Send', args, queue: 'mail' }));
  const before = await snapshot(redis);
  await expect(act('edit', await listed(1), { argsJson })).rejects.toThrow(cause);
  expect(await snapshot(redis)).toEqual(before);
});

test('a failed entry whose job is still retrying is not edited, since it would then pass for dead', async () => {
  const { redis, act, listed } = await startWithRuntime();
  await addRubyRetry(redis);
  await redis.rpush('resque:failed', failureRecord({ class: 'Send', args: [1] }));
  const operation = await act('edit', await listed(1, { state: 'dead' }), { argsJson: '[2]' });
  expect(operation.skippedBy).toEqual({ 'still-retrying': 1 });
});

test("resetAttempts zeroes Active Job's own counts, and no other byte", async () => {
  const { redis, act } = await startWithRuntime();
  await schedule(redis, `${ACTIVE_JOB(3, '{"[IOError]":3}')},"queue":"mail"}`);
  await act('queue-now', {}, { resetAttempts: true });
  expect(await redis.lrange('resque:queue:mail', 0, -1)).toEqual([`${ACTIVE_JOB(0, '{}')}}`]);
});
