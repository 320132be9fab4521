// Replays what resque-scheduler does with redis-rb 5. `npm run test:ruby` has the real one.
import { expect, onTestFinished, test } from 'vitest';
import { numberOf, range } from '../../testing/applications';
import { addRubyRetry, LATER, nowSeconds, schedule } from '../../testing/seed';
import { openRuntime, outcomeOf, startWithRuntime } from '../../testing/servers';

const BATCH = 100;
const JOBS = 250;

/** It queues each job of a batch at once, and trims the list only if nobody touched it. It holds no lock. */
function startDrain(redis, second, afterEach) {
  const [own, list] = [redis.duplicate(), `resque:delayed:${second}`];
  const drain = { queued: [], isHurrying: false };
  onTestFinished(() => own.disconnect());
  drain.over = (async () => {
    for (let batch; (batch = await own.lrange(list, 0, BATCH - 1)).length > 0;) {
      await own.watch(list);
      for (const json of batch) {
        const job = JSON.parse(json);
        await own.rpush(`resque:queue:${job.queue}`, JSON.stringify({ class: job.class, args: job.args }));
        drain.queued.push(job.args[0]);
        await afterEach?.(job.args[0]);
        // The application's enqueue hook.
        if (!drain.isHurrying) await own.blpop('nothing', 0.1);
      }
      await own.multi().ltrim(list, BATCH, -1).exec();
    }
    await own.zrem('resque:delayed_queue_schedule', second);
  })();
  return drain;
}

const SIGNS = {
  'its jobs pile up in their queue': () => undefined,
  'workers take its jobs at once': (redis, added) => (n) => redis.del('resque:queue:mail', added[n].counter),
};

test.each(Object.entries(SIGNS))(
  'a drain without a lock is noticed before its first trim when %s',
  async (_, sign) => {
    const { redis, url, listed } = await startWithRuntime();
    const second = nowSeconds() - 60;
    const added = [];
    for (const n of range(JOBS)) added.push(await addRubyRetry(redis, { args: [n], at: second }));
    const last = (await listed(JOBS)).filter((job) => numberOf(job) === JOBS - 1);
    const drain = startDrain(redis, second, sign(redis, added));

    const { act, runtime } = openRuntime(url);
    for (const [action, more] of [['discard'], ['queue-now'], ['reschedule', { dueAt: LATER }]])
      expect(outcomeOf(await act(action, last, more))).toEqual({ status: 'done', done: 0, due: 1 });
    expect((await runtime.sources()).sources).toMatchObject([{ schedulerAlive: true }]);
    drain.isHurrying = true;
    await drain.over;
    expect(drain.queued).toEqual(range(JOBS));
  },
);

test('nothing is added to a due list during a drain without a lock', async () => {
  const { redis, act } = await startWithRuntime();
  const second = nowSeconds();
  for (const n of range(JOBS)) await addRubyRetry(redis, { args: [n], at: second });
  await addRubyRetry(redis, { name: 'Later' });
  const drain = startDrain(redis, second);
  const earliestSafe = nowSeconds() + 3;
  expect((await act('reschedule', { name: 'Later' }, { dueAt: 0 })).done).toBe(1);
  drain.isHurrying = true;
  await drain.over;
  const [moved] = await redis.zrange('resque:delayed_queue_schedule', 0, -1);
  expect(Number(moved)).toBeGreaterThanOrEqual(earliestSafe);
});

test.each([
  ['shop:resque', 'shop:resque:resque:resque_scheduler_master_lock'],
  ['shop:resque', 'shop:resque:shop:resque:resque_scheduler_master_lock'],
  ['a:b:c:d', 'a:b:c:d:c:d:blue:resque_scheduler_master_lock'],
  ['resque', 'resque:resque_scheduler_master_lock'],
])('the scheduler of the namespace %s is found by %s', async (namespace, lock) => {
  const { redis, act, runtime } = await startWithRuntime();
  await addRubyRetry(redis, { namespace, at: nowSeconds() - 60 });
  await redis.set(lock, 'host:1');
  expect(outcomeOf(await act('discard', {}))).toEqual({ status: 'done', done: 0, due: 1 });
  expect((await runtime.sources()).sources).toMatchObject([{ schedulerAlive: true }]);
});

test("without a scheduler, overdue jobs are actionable beside other operators, other namespaces' locks and the application", async () => {
  const { redis, url, act, listed } = await startWithRuntime();
  const second = nowSeconds() - 60;
  for (const n of range(20))
    await schedule(redis, JSON.stringify({ class: 'A', args: [n], queue: 'q' }), second + (n % 2));
  await redis.set('resque:staging:staging:resque_scheduler_master_lock', 'host:1');
  const traffic = setInterval(() => void redis.rpush('resque:queue:q', '{"class":"A","args":["other"]}'), 20);
  onTestFinished(() => clearInterval(traffic));

  const other = openRuntime(url);
  const jobs = await listed(20);
  for (let i = 0; i < jobs.length; i += 2) {
    const operations = await Promise.all([act('queue-now', [jobs[i]]), other.act('discard', [jobs[i + 1]])]);
    expect(operations.map(outcomeOf)).toEqual(Array(2).fill({ status: 'done', done: 1 }));
  }
});
