import { setTimeout as pause } from 'node:timers/promises';
import { addRubyRetry, nowSeconds } from '../lib/testing/seed';
import { http, median, ms, report, timed } from './measure';
import { inWorld, JOBS, loadBullmq } from './world';

const PER_SECOND = 200;
const SECONDS = 30;

const LIBRARIES = {
  Resque: {
    async load({ redis }) {
      await redis.set('resque:resque_scheduler_leader_lock', 'a scheduler');
      for (let start = 0; start < JOBS; start += 1000)
        await Promise.all(
          Array.from({ length: 1000 }, (_, i) => this.add(redis, start + i, 600 + ((start + i) % 3000))),
        );
    },
    add: (redis, n, inSeconds) =>
      addRubyRetry(redis, { name: 'send', args: [n], at: nowSeconds() + inSeconds }),
    isHeld: async (redis, n, until) => {
      const [list = ''] = await redis.smembers(
        `resque:timestamps:{"class":"send","args":[${n}],"queue":"mail"}`,
      );
      return Number(list.slice('delayed:'.length)) >= until;
    },
  },
  BullMQ: {
    async load({ redis }) {
      await loadBullmq(redis, JOBS, nowSeconds() + 600);
      this.model = await redis.hgetall('bull:mail:1');
    },
    add(redis, n, inSeconds) {
      return redis
        .multi()
        .hset(`bull:mail:${n}`, this.model)
        .zadd('bull:mail:delayed', (Date.now() + inSeconds * 1000) * 4096, n)
        .exec();
    },
    isHeld: async (redis, n, until) => (await redis.zscore('bull:mail:delayed', n)) / 4096_000 >= until,
  },
};

/** Adds jobs at a steady rate, and gives Redis's share of that time. `onAdded` gets a few of them. */
async function whileGaining({ redis, cpuSeconds }, library, first, onAdded = undefined) {
  const [startedAt, cpuBefore] = [performance.now(), await cpuSeconds()];
  for (let tick = 0; tick < SECONDS * 10; tick++) {
    const numbers = Array.from({ length: PER_SECOND / 10 }, (_, i) => first + (tick * PER_SECOND) / 10 + i);
    await Promise.all(numbers.map((n) => library.add(redis, n, 120)));
    if (tick % 7 === 0) onAdded?.(numbers[0]);
    await pause(startedAt + (tick + 1) * 100 - performance.now());
  }
  return (((await cpuSeconds()) - cpuBefore) * 100_000) / (performance.now() - startedAt);
}

export async function hold() {
  for (const [name, library] of Object.entries(LIBRARIES)) {
    await inWorld(async (world) => {
      const { redis } = world;
      await library.load(world);
      const alone = await whileGaining(world, library, JOBS);
      const [board, until] = [await world.readBoard(), nowSeconds() + 3 * 3600];
      const first = await timed(async () => {
        await http(`${board.url}/api/holds`, 'POST', { filter: { name: 'send', state: 'retrying' }, until });
        while ((await http(`${board.url}/api/holds`)).items[0].dueSooner > 0) await pause(200);
      });
      // From here on nobody looks, and the catalog's own refreshing has to end first.
      await pause(8000);

      const delays = [];
      const follow = (n) =>
        delays.push(
          timed(async () => {
            while (!(await library.isHeld(redis, n, until))) await pause(50);
          }),
        );
      const share = await whileGaining(world, library, 2 * JOBS, follow);
      const times = await Promise.all(delays);
      const slowest = Math.max(...times);
      report(
        `Redis time, a hold on 100,000 ${name} jobs that gain 200 a second`,
        `${share.toFixed(1)}%`,
        `${alone.toFixed(1)}%`,
        '10%',
        share < 10,
      );
      report(
        `Until a new ${name} job is held, slowest of ${times.length}`,
        `${ms(slowest)}; median ${ms(median(times))}`,
        '',
        '2 s',
        slowest < 2000,
      );
      report(`Putting off the first 100,000 ${name} jobs`, ms(first), '', '', undefined);
    });
  }
}
