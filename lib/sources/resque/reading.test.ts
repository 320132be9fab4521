import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { addRubyRetry, failureRecord, LATER, schedule, snapshot } from '../../testing/seed';
import { openRuntime, outcomeOf, startWithRuntime } from '../../testing/servers';

test.each(['resque-retry-1.8', 'resque-retry-0.0.5', 'node-resque-9'])(
  'every job of the capture %s reads as listed',
  async (name) => {
    const capture = JSON.parse(readFileSync(`lib/testing/fixtures/${name}.json`, 'utf8'));
    const { redis, jobs, act } = await startWithRuntime();
    for (const [command, ...args] of capture.commands) await redis.call(command, ...args);

    const unmatched = await jobs();
    expect(unmatched).toHaveLength(capture.jobs.length);
    for (const {
      note,
      dueAt,
      queue,
      name,
      argsJson,
      state,
      failures,
      errorType,
      errorMessage,
    } of capture.jobs) {
      const index = unmatched.findIndex(
        (job) =>
          job.name === name && job.argsJson === argsJson && Date.parse(job.dueAt) === Date.parse(dueAt),
      );
      expect(index, note).not.toBe(-1);
      const error = errorType && { error: { type: errorType, message: errorMessage } };
      expect(unmatched.splice(index, 1)[0], note).toMatchObject({
        source: `resque:${capture.namespace}`,
        queue,
        state,
        failures,
        ...error,
      });
    }
    expect(await jobs({ state: 'dead' })).toHaveLength(capture.failedListEntries);

    const inAnyOrder = async () =>
      Object.entries(await snapshot(redis))
        .map(([key, values]) => [key, values.sort()])
        .sort();
    const before = await inAnyOrder();
    expect((await act('discard', {})).done).toBe(capture.jobs.length);
    const counters = capture.jobs.flatMap(({ counterKey }) => counterKey ?? []);
    expect(await redis.exists(counters.flatMap((key) => [key, `${capture.namespace}:${key}`]))).toBe(0);
    await act('restore', {});
    expect(await inAnyOrder()).toEqual(before);
  },
);

test('a failure record that is written after the retry shows up', async () => {
  const { redis, jobs } = await startWithRuntime();
  const { failure } = await addRubyRetry(redis);
  const record = await redis.getdel(failure);
  expect(await jobs()).toMatchObject([{ state: 'retrying', error: null }]);
  await redis.set(failure, record);
  await expect.poll(async () => (await jobs())[0].error?.message).toBe('no answer');
});

test("a class's own key is found through its failure record, and a time without a zone stays text", async () => {
  const { redis, jobs } = await startWithRuntime();
  await schedule(redis, '{"class":"Own","args":[5]}');
  const record = failureRecord({ class: 'Own', args: [5] }, { failed_at: '2030/01/01 10:00:00' });
  await redis.mset('resque:my-key', 2, 'resque:failure-my-key', record);
  expect(await jobs()).toMatchObject([
    { failures: 3, queue: 'mail', error: { failedAt: null, failedAtText: '2030/01/01 10:00:00' } },
  ]);
});

test('a counter of -1 is one failure; a timestamp without a list, and last_enqueued_at, are no rows', async () => {
  const { redis, jobs, list } = await startWithRuntime();
  await addRubyRetry(redis, { failures: 0 });
  await redis.zadd('resque:delayed_queue_schedule', LATER + 1, LATER + 1);
  await redis.hset('resque:delayed:last_enqueued_at', 'a', 1);
  expect(await jobs()).toMatchObject([{ failures: 1 }]);
  expect((await list('timestamps')).items).toMatchObject([{ count: 1, job: { name: 'Send' } }]);
});

test('namespaces are discovered, colons and all, unless some are named', async () => {
  const { redis, url, jobs } = await startWithRuntime();
  for (const namespace of ['resque', 'app:prod:jobs', 'odd[*]']) await addRubyRetry(redis, { namespace });
  expect((await jobs()).map(({ source }) => source).sort()).toEqual([
    'resque:app:prod:jobs',
    'resque:odd[*]',
    'resque:resque',
  ]);
  expect(await openRuntime(url, '--namespace', 'odd[*]').jobs()).toMatchObject([{ source: 'resque:odd[*]' }]);
});

test('failed lists named in failed_queues are read, newest first', async () => {
  const { redis, jobs } = await startWithRuntime();
  await redis.sadd('resque:failed_queues', 'mail_failed');
  await redis.rpush(
    'resque:mail_failed',
    failureRecord({ class: 'New', args: [] }, { failed_at: '2031-01-01T00:00:00Z' }),
  );
  await redis.rpush('resque:failed', failureRecord({ class: 'Old', args: [] }));
  expect((await jobs({ state: 'dead' })).map(({ name }) => name)).toEqual(['New', 'Old']);
});

const ODD_JOBS = {
  'broken JSON': [Buffer.from('{"class":"A","args":[1'), 'unreadable'],
  'JSON that is no job': [Buffer.from('[1,2]'), 'unreadable'],
  'invalid UTF-8': [Buffer.from('{"class":"A","args":["\xff\xfe"],"queue":"q"}', 'latin1'), 'scheduled'],
  'a 5 MB payload': [
    Buffer.from(`{"class":"A","args":["${'x'.repeat(5_000_000)}"],"queue":"q"}`),
    'scheduled',
  ],
  'deep nesting': [
    Buffer.from(`{"class":"A","args":${'['.repeat(3000)}${']'.repeat(3000)},"queue":"q"}`),
    'scheduled',
  ],
  'markup and numbers': [
    Buffer.from('{"class":"<b>a/b#c</b>", "args":[9007199254740993,10.0],"queue":"q"}'),
    'scheduled',
  ],
};

test.each(Object.entries(ODD_JOBS))(
  '%s costs at most its row, and its bytes survive every action',
  async (_, [bytes, state]) => {
    const { redis, listed, act, runtime } = await startWithRuntime();
    await addRubyRetry(redis);
    await schedule(redis, bytes);
    await listed(2);
    const [odd] = await listed(1, { state });
    expect(odd.argsJson.length).toBeLessThanOrEqual(1000);
    expect(bytes.toString().includes((await runtime.detail(odd.id)).argsJson)).toBe(true);

    await act('discard', [odd]);
    await act('restore', [odd]);
    await act('reschedule', [odd], { dueAt: LATER + 9 });
    expect((await redis.lindexBuffer(`resque:delayed:${LATER + 9}`, 0)).equals(bytes)).toBe(true);
    const queued = outcomeOf(await act('queue-now', { at: LATER + 9 }));
    expect(queued).toMatchObject(state === 'unreadable' ? { unreadable: 1 } : { done: 1 });
    const home = state === 'unreadable' ? `resque:delayed:${LATER + 9}` : 'resque:queue:q';
    const expected =
      state === 'unreadable'
        ? bytes
        : Buffer.concat([bytes.subarray(0, -',"queue":"q"}'.length), Buffer.from('}')]);
    expect((await redis.lindexBuffer(home, 0)).equals(expected)).toBe(true);
  },
);

test('keys of the wrong type are reported, and their neighbours work', async () => {
  const { redis, jobs, runtime, act } = await startWithRuntime();
  const { counter } = await addRubyRetry(redis);
  await redis
    .multi()
    .del(counter)
    .hset(counter, 'a', 1)
    .set('resque:queue:mail', 'x')
    .set('resque:failed', 'x')
    .exec();
  await redis
    .multi()
    .set(`resque:delayed:${LATER + 1}`, 'x')
    .zadd('resque:delayed_queue_schedule', LATER + 1, LATER + 1)
    .exec();
  const found = await jobs();
  expect(found).toMatchObject([{ name: 'Send', failures: 1 }]);
  expect((await runtime.sources()).sources[0].problems).toContain(
    `resque:delayed:${LATER + 1} is not a list`,
  );
  const before = await snapshot(redis);
  expect(outcomeOf(await act('queue-now', found))).toEqual({ status: 'done', done: 0, 'wrong-type': 1 });
  expect(await snapshot(redis)).toEqual(before);
});
