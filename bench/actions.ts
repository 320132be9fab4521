import { addRubyRetry, LATER, loadStorm } from '../lib/testing/seed';
import { barePop, bareRemoval } from './baselines';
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

async function promoteAll(world) {
  const url = await world.bullBoard();
  const took = await timed(() => http(`${url}/api/queues/mail/promote`, 'PUT'));
  if ((await world.redis.llen('bull:mail:wait')) !== JOBS)
    throw new Error('bull-board did not promote every job');
  return took;
}

export async function actions() {
  let slowest = { took: 0, overLimit: 0 };

  /** Every side gets the same data, each in a Redis of its own. */
  async function compare(work, most, load, baselines, request, count) {
    const { ours, ...theirs } = await trials(3, async () => {
      const times = {};
      for (const [name, baseline] of Object.entries(baselines))
        times[name] = await inWorld((world) => load(world).then(() => baseline(world)));
      times.ours = await inWorld(async (world) => {
        await load(world);
        const took = await operate(await world.readBoard(), request, count);
        const latest = await world.slowest();
        slowest = {
          ...(latest.took > slowest.took ? latest : slowest),
          overLimit: slowest.overLimit + latest.overLimit,
        };
        return took;
      });
      return times;
    });
    for (const [name, took] of Object.entries(theirs))
      reportRatio(`${work}, against ${name}`, ours, took, most);
  }

  const removalsAt = (end) => ({
    'removal by bytes': ({ redis }) => timed(() => bareRemoval(redis, LATER, DISCARDED, end)),
    popping: ({ redis }) => timed(() => barePop(redis, LATER, DISCARDED, end)),
  });
  await compare(
    'Discard 20,000 at one timestamp',
    3,
    ({ port }) => loadStorm(port, DISCARDED, 1),
    removalsAt('L'),
    { action: 'discard', filter: { at: LATER } },
    DISCARDED,
  );
  await compare(
    'Discard the last 20,000 of 100,000',
    3,
    ({ port, redis }) => loadStorm(port, JOBS - DISCARDED, 1).then(() => addLast(redis, LATER)),
    removalsAt('R'),
    { action: 'discard', filter: { name: 'Last' } },
    DISCARDED,
  );
  await compare(
    'Queue 100,000 BullMQ retries by filter',
    3,
    ({ redis }) => loadBullmq(redis, JOBS),
    { 'promote all': promoteAll },
    { action: 'queue-now', filter: { queue: 'mail', state: 'retrying' } },
    JOBS,
  );
  reportSlowest('acting', slowest);
}
