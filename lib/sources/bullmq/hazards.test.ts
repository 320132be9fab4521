import { describe, expect, onTestFinished, test } from 'vitest';
import { BULLMQ, bullmqQueue, HOUR, retried } from '../../testing/applications';
import { snapshot } from '../../testing/seed';
import { openRuntime, outcomeOf, startWithRuntime } from '../../testing/servers';

describe.each(Object.entries(BULLMQ))('%s', (_, library) => {
  async function setUp() {
    const world = await startWithRuntime();
    const connection = { host: '127.0.0.1', port: world.port };
    return { ...world, connection, ...bullmqQueue(library, connection) };
  }

  const OWN_CALLS = [
    ['queue-now', 'retrying', {}, (job) => job.promote()],
    ['queue-now', 'retrying', { priority: 7 }, (job) => job.promote()],
    ['queue-now', 'dead', { attempts: 1 }, (job) => job.retry()],
    ['discard', 'retrying', { deduplication: { id: 'x' } }, (job) => job.remove()],
    ['discard', 'dead', { attempts: 1 }, (job) => job.remove()],
  ];

  test.each(OWN_CALLS)(
    "%s of a %s job with %o leaves the queue as BullMQ's own call does",
    async (action, state, opts, ownCall) => {
      const { redis, connection, fail, act } = await setUp();
      const [job] = await fail([retried([1], opts)]);
      await job.log('a line');
      const twin = bullmqQueue(library, connection, 'twin');
      for (const key of await redis.keys('bull:mail:*'))
        await redis.copy(key, key.replace('mail', 'twin'), 'REPLACE');

      await ownCall(await twin.queue.getJob(job.id));
      expect((await act(action, { queue: 'mail', state })).done).toBe(1);
      const contents = Object.entries(await snapshot(redis));
      const stateOf = async (name) => ({
        ...Object.fromEntries(
          contents
            .filter(([key]) => key.includes(name))
            .map(([key, value]) => [key.replace(name, ''), value]),
        ),
        lastEvent: (await redis.xrevrange(`bull:${name}:events`, '+', '-', 'COUNT', 1))[0][1],
      });
      expect(await stateOf('mail')).toEqual(await stateOf('twin'));
    },
  );

  test.each([
    ['retrying', {}],
    ['dead', { attempts: 1 }],
  ])('a %s job queued while its queue is paused runs after the resume', async (state, opts) => {
    const { queue, fail, work, act } = await setUp();
    await fail([retried([1], opts)]);
    await queue.add('send', [2]);
    await queue.pause();
    expect((await act('queue-now', { state })).done).toBe(1);
    await queue.resume();
    const runs = [];
    work(async (job) => void runs.push(job.data[0]));
    await expect.poll(() => runs.sort()).toEqual([1, 2]);
  });

  test('a job that has moved on since it was listed is not touched', async () => {
    const { redis, queue, fail, act, listed, runtime } = await setUp();
    const [promoted, failedAgain] = await fail([retried([1]), retried([2])]);
    const seen = await listed(2);
    runtime.catalog.close();
    await promoted.promote();
    await redis.hincrby(`bull:mail:${failedAgain.id}`, 'atm', 1);
    expect(outcomeOf(await act('discard', seen))).toEqual({ status: 'done', done: 0, gone: 1, changed: 1 });
    expect(await queue.getJobCounts('waiting', 'delayed')).toMatchObject({ waiting: 1, delayed: 1 });
  });

  test("a flow's member and a scheduler's next run are not discarded", async () => {
    const { redis, queue, connection, act } = await setUp();
    const flows = new library.FlowProducer({ connection });
    onTestFinished(() => flows.close());
    await flows.add({
      name: 'parent',
      queueName: 'mail',
      children: [{ name: 'child', queueName: 'mail', opts: { delay: HOUR } }],
    });
    await queue.upsertJobScheduler('yearly', { pattern: '0 0 1 1 *' });
    const before = await snapshot(redis);
    expect(outcomeOf(await act('discard', {}))).toEqual({
      status: 'done',
      done: 0,
      'in-flow': 1,
      'scheduler-run': 1,
    });
    expect(await snapshot(redis)).toEqual(before);
  });

  test('a restore does not overwrite a new job with the same id', async () => {
    const { queue, fail, act } = await setUp();
    await fail([retried(['old'], { jobId: 'order/1#<b>' })]);
    await act('discard', {});
    await queue.add('send', ['new'], { jobId: 'order/1#<b>' });
    expect(outcomeOf(await act('restore', {}))).toEqual({ status: 'done', done: 0, 'id-taken': 1 });
    expect((await queue.getJob('order/1#<b>')).data).toEqual(['new']);
  });

  test('a job restored after its due time wakes an idle worker, with its attempts', async () => {
    const { queue, redis, fail, work, act } = await setUp();
    const [{ id }] = await fail([retried([1])]);
    await redis.zadd('bull:mail:delayed', (Date.now() - HOUR) * 4096, id);
    await act('discard', {});
    const attempts = [];
    await work(async (job) => void attempts.push(job.attemptsMade), { drainDelay: 600 }).waitUntilReady();
    await act('restore', {});
    await expect.poll(() => attempts).toEqual([1]);
    expect(await queue.getDelayedCount()).toBe(0);
  });

  test('a detail has the earlier errors and the schedule, or names a custom strategy', async () => {
    const { queue, work, listed, runtime } = await setUp();
    await queue.add('own', {}, { attempts: 4, backoff: { type: 'mine' } });
    await queue.add('known', {}, { attempts: 3, backoff: { type: 'exponential', delay: HOUR } });
    const settings = { backoffStrategy: (attempts) => (attempts < 2 ? 1 : HOUR) };
    work((job) => Promise.reject(new RangeError(`try ${job.attemptsMade}`)), { settings });
    // A read that crosses the quick first retry pairs its old due time with the new error, until the next read.
    const [own] = await listed(1, { q: 'try 1', from: Date.now() / 1000 + 600 });
    expect(await runtime.detail(own.id)).toMatchObject({
      failures: 2,
      maxAttempts: 4,
      customBackoff: 'mine',
      schedule: null,
      earlierErrors: [{ type: 'RangeError', message: 'try 0' }],
    });
    const [known] = await listed(1, { name: 'known', state: 'retrying' });
    expect((await runtime.detail(known.id)).schedule).toEqual({
      dialect: 'bullmq',
      settings: { attempts: 3, backoff: { type: 'exponential', delay: HOUR } },
    });
  });

  test('prefixes are discovered, and a job whose id ends in meta is no queue', async () => {
    const { url, connection, queue, runtime, listed } = await setUp();
    await queue.add('send', [], { delay: HOUR, jobId: 'a:b:meta' });
    await bullmqQueue(library, connection, '{sms}', { prefix: 'app:prod' }).queue.add('send', [], {
      delay: HOUR,
    });
    await listed(2);
    const found = (await runtime.sources()).sources.map(({ id, queues }) => [
      id,
      ...queues.map(({ name }) => name),
    ]);
    expect(found).toEqual([
      ['bullmq:app:prod', '{sms}'],
      ['bullmq:bull', 'mail'],
    ]);
    expect(await openRuntime(url, '--prefix', 'bull').jobs()).toMatchObject([{ queue: 'mail' }]);
  });

  test('an id without its job, a job of the wrong type and broken data each cost one row', async () => {
    const { redis, fail, jobs, act } = await setUp();
    const [, broken] = await fail([retried([1]), retried([2])]);
    const bytes = Buffer.from('{"a":"\xff', 'latin1');
    await redis.hset(`bull:mail:${broken.id}`, 'data', bytes, 'stacktrace', '[');
    await redis.multi().zadd('bull:mail:delayed', 1, 'ghost', 1, 'text').set('bull:mail:text', 'x').exec();
    expect((await jobs()).map(({ state }) => state).sort()).toEqual([
      'retrying',
      'unreadable',
      'unreadable',
      'unreadable',
    ]);
    const ghost = { state: 'unreadable', search: 'ghost' };
    expect((await act('queue-now', ghost)).skippedBy).toEqual({ unreadable: 1 });
    expect((await act('reschedule', ghost, { dueAt: Date.now() / 1000 })).skippedBy).toEqual({
      unreadable: 1,
    });
    expect((await act('discard', { state: 'unreadable' })).done).toBe(3);
    await act('restore', {});
    expect(await redis.hgetBuffer(`bull:mail:${broken.id}`, 'data')).toEqual(bytes);
    expect(await redis.get('bull:mail:text')).toBe('x');
  });
});
