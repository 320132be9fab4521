import { expect, test } from 'vitest';
import { range } from '../../testing/applications';
import { LATER, schedule } from '../../testing/seed';
import { startWithRuntime } from '../../testing/servers';
import { longValuesIn } from './long-values';

const LONG = `[${range(300).map((n) => `{"executions":${n},"é":"%1\\u0001\\"]","n":10.0}`)}]`;
const wrapperWith = (executions, counts) =>
  `{"job_class":"Sync","arguments":${LONG},"executions":${executions},"more":${LONG},"exception_executions":${counts}}`;
const [SPENT, RESET] = [wrapperWith(4, '{"[IOError]":4}'), wrapperWith(0, '{}')];

test.each([
  [`{"é":1,"args":${LONG},"lock_args":${LONG},"jid":"a"}`, false],
  [` {"é":1, "args" : [ ${SPENT} ],"jid":"a"}`, true],
])('the long values of job %# are found by their bytes', (text, isActiveJob) => {
  const bytes = Buffer.from(text);
  const values = longValuesIn(bytes, isActiveJob).map(({ start, end }) => bytes.toString('utf8', start, end));
  expect(values).toEqual([LONG, LONG]);
});

test('a Sidekiq job with long values changes only in its counts and its time', async () => {
  const { redis, act } = await startWithRuntime();
  const job = (wrapper, count) =>
    `{"é":1,"class":"W","args":[${wrapper}],"jid":"a1","tags":${LONG},"retry_count":${count}`;
  await redis.zadd('retry', LATER, `${job(SPENT, 3)}}`);
  await act('queue-now', {}, { resetAttempts: true });
  expect((await redis.lpop('queue:default')).replace(/,"enqueued_at":[\d.]+}$/, '')).toBe(job(RESET, -1));
});

test.each(['retrying', 'dead'])(
  'a %s Resque job with long values changes only in its counts',
  async (state) => {
    const { redis, act } = await startWithRuntime();
    const job = (wrapper) => `{"class":"W","args":[${wrapper}]`;
    await redis.sadd('resque:queues', 'mail');
    if (state === 'retrying') await schedule(redis, `${job(SPENT)},"queue":"mail"}`);
    else
      await redis.rpush(
        'resque:failed',
        `{"error":"é","exception":"IOError","failed_at":"2020/01/01 00:00:00 UTC","payload":${job(SPENT)}},"queue":"mail"}`,
      );
    expect((await act('queue-now', { state }, { resetAttempts: true })).done).toBe(1);
    expect(await redis.lpop('resque:queue:mail')).toBe(`${job(RESET)}}`);
  },
);
