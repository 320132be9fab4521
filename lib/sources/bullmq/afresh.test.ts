import { expect, test } from 'vitest';
import { BULLMQ, bullmqQueue, HOUR, range } from '../../testing/applications';
import { nowSeconds } from '../../testing/seed';
import { startWithRuntime } from '../../testing/servers';

const delayed = (count) =>
  range(count).map(() => ({ name: 'send', data: ['obsolete'], opts: { delay: HOUR } }));

test.each(['q', 'search'])(
  'a discard by %s spares the jobs whose data has changed since they were listed',
  async (term) => {
    const { redis, act, listed } = await startWithRuntime();
    const jobs = await bullmqQueue(BULLMQ['BullMQ 6'], redis).queue.addBulk(delayed(900));
    await listed(900);
    await Promise.all(jobs.slice(1).map((job) => job.updateData(['wanted'])));
    expect((await act('discard', { [term]: 'obsolete' })).done).toBe(1);
  },
);

test('an action on a span of due times says so if the job limit hides some of it', async () => {
  const { redis, act, listed } = await startWithRuntime('--max-jobs', '100');
  const { queue } = bullmqQueue(BULLMQ['BullMQ 6'], redis);
  await queue.addBulk(delayed(90));
  await listed(90);
  await queue.addBulk(delayed(50));
  expect(await act('discard', { from: nowSeconds(), to: nowSeconds() + 7200 })).toMatchObject({
    done: 100,
    truncated: true,
  });
});
