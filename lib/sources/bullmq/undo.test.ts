import { describe, expect, test } from 'vitest';
import { BULLMQ, HOUR, range } from '../../testing/applications';
import { startWithApplication, STATE_OPTIONS } from '../../testing/bullmq-world';
import { outcomeOf } from '../../testing/servers';

const DISCARDED = { state: 'discarded' };
const done = (count) => ({ status: 'done', done: count });

describe.each(Object.entries(BULLMQ))('%s', (_, library) => {
  // Lua prints a number of 15 digits or more with an exponent.
  describe.each([1e14, Number.MAX_SAFE_INTEGER])('a queue that keeps %d events', (maxLen) => {
    const names = range(100).map((n) => `job${n}`);
    async function setUp() {
      const world = await startWithApplication(library, { streams: { events: { maxLen } } });
      await world.queue.addBulk(names.map((name) => ({ name, data: {}, opts: STATE_OPTIONS.retrying })));
      await world.failAll();
      return world;
    }

    test('has its retries discarded and restored', async () => {
      const { redis, queue, act } = await setUp();
      const delayed = () => redis.zrange('bull:mail:delayed', 0, -1, 'WITHSCORES');
      const before = await delayed();
      expect(outcomeOf(await act('discard', {}))).toEqual(done(100));
      expect(await queue.getDelayedCount()).toBe(0);
      expect(outcomeOf(await act('restore', DISCARDED))).toEqual(done(100));
      expect(await delayed()).toEqual(before);
    });

    test('has its retries rescheduled and queued', async () => {
      const { act, runAll } = await setUp();
      expect(outcomeOf(await act('reschedule', {}, { dueAt: Date.now() / 1000 + 7200 }))).toEqual(done(100));
      expect(outcomeOf(await act('queue-now', {}))).toEqual(done(100));
      expect((await runAll()).sort()).toEqual(names.toSorted());
    });
  });

  describe('a retry with a stored follow-up', () => {
    const deduplication = { id: 'sync', keepLastIfActive: true };
    /** A follow-up is stored when a duplicate is added while the job is active. */
    async function failWithFollowUp({ queue, runAll }, name) {
      await queue.add(name, {}, { ...STATE_OPTIONS.retrying, deduplication });
      await runAll(async () => {
        await queue.add(`after ${name}`, {}, { deduplication });
        throw new TypeError('smtp is down');
      });
    }
    async function setUp() {
      const world = await startWithApplication(library);
      await failWithFollowUp(world, 'first');
      return world;
    }

    test.each([1, 2])('runs, and then the follow-up, after a discard and undo (%d times)', async (times) => {
      const { redis, queue, act, runAll } = await setUp();
      for (let i = 0; i < times; i++) {
        expect(outcomeOf(await act('discard', {}))).toEqual(done(1));
        expect(outcomeOf(await act('restore', DISCARDED))).toEqual(done(1));
      }
      // The copy's expiry must not come back with it.
      expect(await redis.pttl('bull:mail:dn:sync')).toBe(-1);
      await queue.promoteJobs();
      expect(await runAll()).toEqual(['first', 'after first']);
    });

    test('takes the follow-up along when it is discarded', async () => {
      const { queue, act, runAll } = await setUp();
      expect(outcomeOf(await act('discard', {}))).toEqual(done(1));
      await queue.add('second', {}, { deduplication });
      expect(await runAll()).toEqual(['second']);
    });

    test('leaves no copy of the follow-up that outlives its own', async () => {
      const { redis, act } = await setUp();
      async function lifetimesOfCopies() {
        const lifetimes = [];
        for (const key of await redis.keys('*')) {
          const values = (await redis.type(key)) === 'hash' ? await redis.hvals(key) : [];
          if (values.some((value) => value.includes('after first'))) lifetimes.push(await redis.pttl(key));
        }
        return lifetimes;
      }
      expect(await lifetimesOfCopies()).toEqual([-1]);
      await act('discard', {});
      expect(await lifetimesOfCopies()).not.toContain(-1);
      expect(outcomeOf(await act('discard', DISCARDED, { permanent: true }))).toEqual(done(1));
      expect(await lifetimesOfCopies()).toEqual([]);
    });

    test('does not replace the follow-up of a newer job when it is restored', async () => {
      const world = await setUp();
      const { queue, act, runAll } = world;
      await act('discard', {});
      await failWithFollowUp(world, 'second');
      const newer = await queue.getDeduplicationJobId('sync');
      expect(outcomeOf(await act('restore', DISCARDED))).toEqual(done(1));
      expect(await queue.getDeduplicationJobId('sync')).toBe(newer);
      await queue.promoteJobs();
      expect((await runAll()).sort()).toEqual(['after second', 'first', 'second']);
    });
  });

  // obliterate() resets the counter of ids, so new jobs get those of the discarded ones.
  describe.each(['retrying', 'dead'])('%s jobs restored after obliterate()', (state) => {
    test.each([
      [0, 0],
      [0, 4],
      [1, 0],
      [1, 3],
      [4, 1],
    ])('run once or stay discarded, with %d added before and %d after', async (before, after) => {
      const { queue, act, jobs, listed, failAll, runAll } = await startWithApplication(library);
      const namesOf = (count, kind) => range(count).map((n) => `${kind}${n}`);
      const add = (names, opts = {}) => queue.addBulk(names.map((name) => ({ name, data: { name }, opts })));
      const [old, early, late] = [namesOf(3, 'old'), namesOf(before, 'early'), namesOf(after, 'late')];
      await add(old, STATE_OPTIONS[state]);
      await failAll();
      expect(outcomeOf(await act('discard', { state }))).toEqual(done(3));
      await listed(3, DISCARDED);

      await queue.obliterate();
      await add(early);
      const restore = await act('restore', DISCARDED);
      expect(restore).toMatchObject({ status: 'done', total: 3, skipped: 3 - restore.done });
      await add(late);

      await listed(restore.skipped, DISCARDED);
      const kept = (await jobs(DISCARDED)).map(({ name }) => name);
      await queue.promoteJobs();
      await queue.retryJobs();
      const runs = [];
      await runAll(async (job) => void runs.push(`${job.data.name} after ${job.attemptsMade}`));
      expect(runs.sort()).toEqual(
        [
          ...old.filter((name) => !kept.includes(name)).map((name) => `${name} after 1`),
          ...[...early, ...late].map((name) => `${name} after 0`),
        ].sort(),
      );
    });
  });

  describe.each(['retrying', 'dead'])('the deduplication window of a %s job', (state) => {
    const deduplication = { id: 'sync', ttl: HOUR };
    /** Discards the job when its window has this long to go. The key `window` ends when the window would. */
    async function discardedWith(leftMs) {
      const world = await startWithApplication(library);
      const { redis, queue, act, listed, failAll } = world;
      await queue.add('first', {}, { ...STATE_OPTIONS[state], deduplication });
      await failAll();
      const found = await listed(1, { state });
      await redis.multi().pexpire('bull:mail:de:sync', leftMs).copy('bull:mail:de:sync', 'window').exec();
      expect(outcomeOf(await act('discard', found))).toEqual(done(1));
      return world;
    }

    test('stays over when it ended before the undo', async () => {
      const { redis, queue, act, runAll } = await discardedWith(1000);
      await expect.poll(() => redis.exists('window')).toBe(0);
      expect(outcomeOf(await act('restore', DISCARDED))).toEqual(done(1));
      await queue.add('second', {}, { deduplication });
      expect(await runAll()).toEqual(['second']);
    });

    test('ends when it would have without the discard', async () => {
      const { redis, queue, act, runAll } = await discardedWith(HOUR);
      const left = await redis.pttl('window');
      await expect.poll(() => redis.pttl('window')).toBeLessThan(left - 400);
      expect(outcomeOf(await act('restore', DISCARDED))).toEqual(done(1));
      const [[, restored], [, original]] = await redis
        .multi()
        .pttl('bull:mail:de:sync')
        .pttl('window')
        .exec();
      expect(Math.abs(restored - original)).toBeLessThan(200);
      await queue.add('second', {}, { deduplication });
      expect(await runAll()).toEqual([]);
    });
  });

  describe("a job scheduler's run that delayed itself", () => {
    async function setUp() {
      const world = await startWithApplication(library);
      const run = await world.queue.upsertJobScheduler('rare', { every: 1e6 * HOUR });
      await world.runAll(async (job, token) => {
        await job.moveToDelayed(Date.now() + HOUR, token);
        throw new library.DelayedError();
      });
      return { ...world, run };
    }

    test('is discarded, restored and queued once its scheduler is removed', async () => {
      const { queue, run, act, runAll } = await setUp();
      await queue.removeJobScheduler('rare');
      expect(outcomeOf(await act('discard', {}))).toEqual(done(1));
      expect(await queue.getJob(run.id)).toBeUndefined();
      expect(outcomeOf(await act('restore', DISCARDED))).toEqual(done(1));
      expect(outcomeOf(await act('queue-now', {}))).toEqual(done(1));
      expect(await runAll()).toEqual(['rare']);
      expect(await queue.getDelayedCount()).toBe(0);
    });

    test('is discarded while its scheduler lives, and the next run is not', async () => {
      const { queue, run, act } = await setUp();
      expect(outcomeOf(await act('discard', {}))).toEqual({ ...done(1), 'scheduler-run': 1 });
      expect(await queue.getJob(run.id)).toBeUndefined();
      const [next] = await queue.getDelayed();
      await expect(next.remove()).rejects.toThrow('job scheduler');
    });
  });
});
