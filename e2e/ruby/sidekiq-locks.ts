// Jobs with the locks of the real sidekiq-unique-jobs, whose middleware drops a job that an equal one keeps out.
import { expect, test } from 'vitest';
import { startApp } from '../../lib/testing/real-sidekiq';
import { outcomeOf } from '../../lib/testing/servers';

export function testLocks(sidekiq) {
  test('a discard frees the lock of sidekiq-unique-jobs, and an undo takes it again', async () => {
    const app = await startApp(sidekiq);
    const push = () => app.ruby('Flaky.set(lock: :until_executed).perform_in(3600, 1)');
    expect([await push(), await push()]).toEqual([expect.any(String), null]);
    const { id } = await app.act('discard', await app.listed(1));
    await app.act('restore', { operation: id });
    expect(await push()).toBe(null);
    const again = await app.act('discard', await app.listed(1));
    expect(await push()).toEqual(expect.any(String));
    expect(outcomeOf(await app.act('restore', { operation: again.id }))).toMatchObject({ 'lock-taken': 1 });

    app.endOutage();
    app.work();
    await app.act('queue-now', {});
    await expect.poll(app.succeeded).toEqual([1]);
  });

  test.each(['until_executed', 'until_executing', 'until_and_while_executing'])(
    'of equal dead jobs with the lock %s, none is dropped when all are queued',
    async (lock) => {
      const app = await startApp(sidekiq);
      const process = app.work();
      for (const count of [1, 2, 3]) {
        await app.ruby(`Flaky.set(lock: :${lock}, retry: 0).perform_async(1)`);
        await app.listed(count, { state: 'dead' });
        await expect.poll(() => app.redis.keys('uniquejobs:*:LOCKED')).toEqual([]);
      }
      await process.stop('SIGTERM');
      app.endOutage();
      const queueDead = async () => outcomeOf(await app.act('queue-now', { state: 'dead' }));
      expect(await queueDead()).toEqual({ status: 'done', done: 1, 'lock-taken': 2 });
      expect(await queueDead()).toEqual({ status: 'done', done: 0, 'lock-taken': 2 });
      app.work();
      await expect.poll(app.succeeded).toEqual([1]);
      await app.listed(2, { state: 'dead' });
    },
  );

  test('a job that is put off keeps equal ones out, and still runs', async () => {
    const app = await startApp(sidekiq);
    const push = () => app.ruby('Flaky.set(lock: :until_executed, lock_ttl: 60).perform_in(100, 1)');
    await push();
    const dueAt = Math.floor(Date.now() / 1000) + 3600;
    expect(await app.act('reschedule', await app.listed(1), { dueAt })).toMatchObject({
      done: 1,
      warnedBy: {},
    });
    const [holders] = await app.redis.keys('uniquejobs:*:LOCKED');
    expect([await push(), (await app.redis.ttl(holders)) > 3600]).toEqual([null, true]);
    app.endOutage();
    app.work();
    await app.act('reschedule', {}, { dueAt: 0 });
    await expect.poll(app.succeeded).toEqual([1]);
  });
}
