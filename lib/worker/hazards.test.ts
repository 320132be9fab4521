import * as bullmq4 from 'bullmq4';
import * as bullmq51 from 'bullmq5.1';
import { describe, expect, test } from 'vitest';
import { BULLMQ, bullmqQueue, HOUR } from '../testing/applications';
import { alwaysFail, fixed, setUp } from '../testing/worker-world';
import { withRetries } from './index';

const VERSIONS = { 'BullMQ 5.1': bullmq51, ...BULLMQ };
const LOCK = 'retryboard:once:bull:mail:m';
const reaches = (job, state) => expect.poll(() => job.getState()).toBe(state);

/** BullMQ's own errors, and everything that could be taken for one. */
function lookalikes(library) {
  const other = library === BULLMQ['BullMQ 6'] ? BULLMQ['BullMQ 5'] : BULLMQ['BullMQ 6'];
  const errors = {};
  for (const name of [
    'DelayedError',
    'WaitingError',
    'WaitingChildrenError',
    'UnrecoverableError',
    'RateLimitError',
  ]) {
    const Namesake = { [name]: class extends Error {} }[name];
    Object.assign(errors, {
      [`class called ${name}`]: new Namesake('429'),
      [`named subclass of a class called ${name}`]: Object.assign(new (class extends Namesake {})('429'), {
        name: 'Sdk',
      }),
      [`name ${name}`]: Object.assign(new Error('429'), { name }),
      [`message ${name}`]: new Error(name),
      [`message of ${name}`]: new Error(new other[name]().message),
      [`another copy's ${name}`]: new other[name](),
      [`subclass of another copy's ${name}`]: new (class Special extends other[name] {})('why'),
    });
    if (!library[name]) continue;
    errors[`own ${name}`] = new library[name]();
    errors[`own ${name} with a message`] = new library[name]('why');
    errors[`subclass of own ${name}`] = new (class Special extends library[name] {})();
  }
  return errors;
}

describe.each(Object.entries(VERSIONS))('%s', (_, library) => {
  test('exactly the errors that a bare worker retries get the policy and the callbacks', async () => {
    const { connection, queue, work, heard } = await setUp(library);
    const errors = lookalikes(library);

    /** Throws each error once, and gives the names of the jobs that then wait for a retry. */
    async function retriedBy(target, wrap, opts) {
      const thrown = new Set();
      const throwOnce = wrap((job) => {
        if (!errors[job.name] || thrown.has(job.name)) return;
        thrown.add(job.name);
        throw errors[job.name];
      });
      target.work(throwOnce);
      await target.queue.addBulk(Object.keys(errors).map((name) => ({ name, data: {}, opts })));
      await reaches(await target.queue.add('last', {}), 'completed');
      return (await target.queue.getDelayed()).map((job) => job.name).sort();
    }
    const bare = bullmqQueue(library, connection, 'bare');
    const ordinary = await retriedBy(bare, (processor) => processor, { attempts: 2, backoff: HOUR });
    expect(ordinary).toEqual(
      expect.arrayContaining(['name RateLimitError', 'class called UnrecoverableError']),
    );
    expect(ordinary).not.toContain('subclass of own UnrecoverableError');

    const hear = ({ job }) => heard.push(job.name);
    const wrap = (processor) => withRetries(processor, { policy: fixed(2), onRetry: hear, onGiveUp: hear });
    expect(await retriedBy({ queue, work }, wrap, {})).toEqual(ordinary);
    expect(heard.sort()).toEqual(ordinary);
  });

  test.each(['RateLimitError', 'UnrecoverableError'])(
    "an SDK's class called %s runs out its policy",
    async (name) => {
      const { queue, serve, heard } = await setUp(library);
      const SdkError = { [name]: class extends Error {} }[name];
      serve(() => Promise.reject(new SdkError('429')), { policy: fixed(3, 0) });
      const job = await queue.add('send', {});
      await reaches(job, 'failed');
      expect(heard).toEqual(['send: retry', 'send: retry', 'send: exhausted']);
      expect(await queue.getJob(job.id)).toMatchObject({ attemptsMade: 3, failedReason: '429' });
    },
  );

  describe('a duplicate that waits', () => {
    const once = { key: (job) => job.data.key, lockMs: 30 };

    test('uses no start, attempt, slot or rate limit, and logs nothing', async () => {
      const { queue, redis, serve, heard, reported, workerErrors, delayedAtLeast } = await setUp(library);
      await redis.set(LOCK, 'v1:running:elsewhere');
      serve(
        () => 'sent',
        { policy: fixed(1), once },
        { maxStartedAttempts: 1, limiter: { max: 3, duration: HOUR } },
      );
      const duplicate = await queue.add('duplicate', { key: 'm' });
      await delayedAtLeast(5);
      await reaches(await queue.add('other', {}), 'completed');
      await delayedAtLeast(10);
      await redis.del(LOCK);
      await reaches(duplicate, 'completed');
      expect(await queue.getJob(duplicate.id)).toMatchObject({
        attemptsStarted: 1,
        attemptsMade: 1,
        returnvalue: 'sent',
      });
      expect(await redis.get('bull:mail:limiter')).toBe('2');
      expect(await redis.pttl('bull:mail:limiter')).toBeGreaterThan(0);
      expect([...heard, ...reported, ...workerErrors]).toEqual([]);
    });

    test.runIf(library !== bullmq51)("uses none of the queue's global rate limit", async () => {
      const { queue, redis, serve, delayedAtLeast } = await setUp(library);
      await redis.set(LOCK, 'v1:running:elsewhere');
      await queue.setGlobalRateLimit(2, HOUR);
      serve(() => 'sent', { policy: fixed(1), once });
      const duplicate = await queue.add('duplicate', { key: 'm' });
      await delayedAtLeast(5);
      await redis.del(LOCK);
      await reaches(duplicate, 'completed');
      expect(await redis.get('bull:mail:limiter')).toBe('1');
    });

    test.each([
      ['a manual rate limit', Number.MAX_SAFE_INTEGER, HOUR / 2],
      ['a window that opened after its start', 2, 2 * HOUR],
    ])('leaves %s alone', async (_, used, leftMs) => {
      const { queue, redis, serve, delayedAtLeast } = await setUp(library);
      await redis.set(LOCK, 'v1:running:elsewhere');
      const key = () => {
        // On the worker's own connection, this lands between the start and its refund.
        void (worker.getBackend?.().client ?? worker.client).then((client) => {
          const lua = `redis.call('SET', KEYS[1], '${used}', 'PX', ${leftMs})`;
          client.defineCommand('limit', { numberOfKeys: 1, lua });
          return client.runCommand?.('limit', ['bull:mail:limiter']) ?? client.limit('bull:mail:limiter');
        });
        return 'm';
      };
      const worker = serve(
        () => 'sent',
        { policy: fixed(1), once: key },
        { limiter: { max: 2, duration: HOUR } },
      );
      await queue.add('duplicate', {});
      await delayedAtLeast(1);
      expect(await redis.get('bull:mail:limiter')).toBe(String(used));
    });
  });

  test('a job whose lock Redis refuses waits, whatever retryOn says, and then runs', async () => {
    const { queue, redis, serve, heard, reported, delayedAtLeast } = await setUp(library);
    await redis.acl('SETUSER', 'default', 'resetkeys', '~bull:*');
    const options = { policy: fixed(1), retryOn: [RangeError], once: { key: () => 'm', lockMs: 30 } };
    serve(() => 'sent', options, { maxStartedAttempts: 1 });
    const job = await queue.add('send', {});
    await delayedAtLeast(3);
    await redis.acl('SETUSER', 'default', 'allkeys');
    await reaches(job, 'completed');
    expect(await queue.getJob(job.id)).toMatchObject({ attemptsMade: 1, returnvalue: 'sent' });
    expect(reported[0]).toMatch(/NOPERM/);
    expect(heard).toEqual([]);
  });

  test('a job that Redis can neither lock nor delay comes back as stalled, and runs', async () => {
    const { queue, redis, work, heard, reported } = await setUp(library);
    const job = await queue.add('send', {});
    let isFirst = true;
    const wrapped = withRetries(() => 'sent', {
      policy: fixed(1),
      once: () => 'm',
      onGiveUp: ({ reason }) => heard.push(reason),
      onError: (error) => reported.push(error.message),
    });
    const duringOutage = async (...args) => {
      if (!isFirst) return wrapped(...args);
      isFirst = false;
      await redis.acl('SETUSER', 'default', '-@scripting');
      return wrapped(...args).finally(() => redis.acl('SETUSER', 'default', '+@scripting'));
    };
    work(duringOutage, { lockDuration: 1000, stalledInterval: 200 });
    await reaches(job, 'completed');
    expect(reported).toEqual(Array(3).fill(expect.stringMatching(/NOPERM/)));
    expect(heard).toEqual([]);
  });

  test('onGiveUp hears of the last start that BullMQ allows', async () => {
    const { queue, serve, heard } = await setUp(library);
    serve(alwaysFail, { policy: fixed(4, 0) }, { maxStartedAttempts: 2 });
    const job = await queue.add('send', {});
    await reaches(job, 'failed');
    // BullMQ 5.1 has no such option.
    const retries = library === bullmq51 ? 3 : 1;
    expect(heard).toEqual([...Array(retries).fill('send: retry'), 'send: exhausted']);
    expect((await queue.getJob(job.id)).failedReason).toBe('down');
  });

  test.runIf(library.Job.prototype.discard)(
    'onGiveUp hears of job.discard(), wherever it is called',
    async () => {
      const { queue, serve, heard } = await setUp(library);
      const discardIn = (place, job) => void (job.name === place && job.discard());
      serve((job) => discardIn('processor', job) ?? alwaysFail(), {
        policy: fixed(4),
        argsForRetry: (_, { job }) => discardIn('argsForRetry', job),
        onRetry: ({ job }) => heard.push(`${job.name}: retry`) && discardIn('onRetry', job),
      });
      for (const place of ['processor', 'argsForRetry', 'onRetry'])
        await reaches(await queue.add(place, {}), 'failed');
      expect(heard).toEqual([
        'processor: not-retryable',
        'argsForRetry: not-retryable',
        'onRetry: retry',
        'onRetry: not-retryable',
      ]);
    },
  );
});

test('BullMQ 4 is refused, and its jobs run in full after an upgrade', async () => {
  const { redis, connection, queue, serve, heard, reported, workerErrors, delayedAtLeast } =
    await setUp(bullmq4);
  const runs = [];
  const processor = (job) => runs.push(job.name) && alwaysFail();
  const worker = serve(processor, { policy: fixed(4, 0), connection, queue: 'mail' }, { concurrency: 2 });
  await queue.addBulk(['a', 'b', 'c'].map((name) => ({ name, data: {}, opts: { removeOnFail: true } })));
  await delayedAtLeast(3);
  await expect.poll(() => redis.zcard('retryboard:workers')).toBe(0);
  await worker.close();
  expect(reported).toEqual([expect.stringMatching(/needs BullMQ 5 or 6.*"mail"/)]);
  expect([...runs, ...heard, ...workerErrors]).toEqual([]);
  const kept = await queue.getDelayed();
  expect(kept.map((job) => [job.attemptsMade, job.delay > 50_000])).toEqual(Array(3).fill([0, true]));

  const upgraded = bullmqQueue(BULLMQ['BullMQ 5'], connection);
  await upgraded.queue.promoteJobs();
  const givenUp = [];
  upgraded.work(
    withRetries(processor, { policy: fixed(4, 0), onGiveUp: ({ job }) => givenUp.push(job.name) }),
  );
  await expect.poll(() => givenUp).toHaveLength(3);
  expect(runs.sort().join('')).toBe('aaaabbbbcccc');
});
