import { addRubyRetry, LATER, loadStorm } from '../lib/testing/seed';
import { bareRemoval } from './baselines';
import { http, operate, reportRatio, reportSlowest, timed, trials } from './measure';
import { inWorld, JOBS, loadBullmq } from './world';

export const DISCARDED = 20_000;

/** Adds jobs of their own name at the end of a timestamp's list. */
export async function addLast(redis, at) {
  for (let start = 0; start < DISCARDED; start += 1000) {
    await Promise.all(
      Array.from({ length: 1000 }, (_, i) =>
        addRubyRetry(redis, { name: 'Last', args: [start + i, `order-${start + i}`], at }),
      ),
    );
  }
}

export async function actions() {
  let slowest = { took: 0, overLimit: 0 };

  /** Both sides get the same data, each in a Redis of its own. */
  async function compare(work, most, load, baseline, request, count) {
    const { theirs, ours } = await trials(3, async () => ({
      theirs: await inWorld((world) => load(world).then(() => baseline(world))),
      ours: await inWorld(async (world) => {
        await load(world);
        const took = await operate(await world.readBoard(), request, count);
        const latest = await world.slowest();
        slowest = {
          ...(latest.took > slowest.took ? latest : slowest),
          overLimit: slowest.overLimit + latest.overLimit,
        };
        return took;
      }),
    }));
    reportRatio(work, ours, theirs, most);
  }

  await compare(
    'Discard 20,000 at one timestamp, undo kept',
    3,
    ({ port }) => loadStorm(port, DISCARDED, 1),
    ({ redis }) => timed(() => bareRemoval(redis, LATER, DISCARDED, 'LPOP')),
    { action: 'discard', filter: { at: LATER } },
    DISCARDED,
  );
  await compare(
    'Discard the last 20,000 of a list of 100,000',
    3,
    ({ port, redis }) => loadStorm(port, JOBS - DISCARDED, 1).then(() => addLast(redis, LATER)),
    ({ redis }) => timed(() => bareRemoval(redis, LATER, DISCARDED, 'RPOP')),
    { action: 'discard', filter: { name: 'Last' } },
    DISCARDED,
  );
  await compare(
    'Queue 100,000 BullMQ retries by filter, against promote all',
    10,
    ({ redis }) => loadBullmq(redis, JOBS),
    async (world) => {
      const url = await world.bullBoard();
      const took = await timed(() => http(`${url}/api/queues/mail/promote`, 'PUT'));
      if ((await world.redis.llen('bull:mail:wait')) !== JOBS)
        throw new Error('bull-board did not promote every job');
      return took;
    },
    { action: 'queue-now', filter: { queue: 'mail', state: 'retrying' } },
    JOBS,
  );
  reportSlowest('acting', slowest);
}
