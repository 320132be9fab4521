import { uniformFloat64 } from 'pure-rand/distribution/uniformFloat64';
import { xoroshiro128plus } from 'pure-rand/generator/xoroshiro128plus';
import { plan, PREVIEWED_RETRIES } from './calculator';
import type { Random } from './types';
import type { Schedule } from './dialects/registry';

export interface Storm {
  jobs: number;
  /** Jobs that the service takes each second; the rest of that second's arrivals fail again. */
  capacity: number;
  seed: number;
}

export interface StormSecond {
  second: number;
  arrivals: number;
  successes: number;
  giveUps: number;
}

export interface StormResult {
  /** The seconds in which anything happened, in order. */
  seconds: StormSecond[];
  peakLoad: number;
  drainSeconds: number;
  successes: number;
  giveUps: number;
  /** Jobs still retrying after the previewed 1,000 retries. */
  unfinished: number;
}

/** `own` is the schedule as set, `none` always waits the longest, and `added` draws from its upper half. */
export type Jitter = 'own' | 'none' | 'added';

export function seededRandom(seed: number): Random {
  const generator = xoroshiro128plus(seed);
  // Small seeds give alike first numbers until the state has been stirred.
  generator.jump();
  return () => uniformFloat64(generator);
}

export function simulateStorm(schedule: Schedule, storm: Storm, jitter: Jitter): StormResult {
  const { retryCount, range, draw } = plan(schedule);
  const random = seededRandom(storm.seed);
  const waitMs = (retry: number) =>
    jitter === 'own' ? draw(retry, random) : range(retry).maxMs * (jitter === 'none' ? 1 : 1 - random() / 2);

  const bySecond = new Map<number, StormSecond>();
  const secondAt = (ms: number) => {
    const second = Math.floor(ms / 1000);
    let tally = bySecond.get(second);
    if (!tally) bySecond.set(second, (tally = { second, arrivals: 0, successes: 0, giveUps: 0 }));
    return tally;
  };

  // Jobs are alike, so letting each run to its end gives earlier jobs a second's capacity without a time-ordered queue.
  const totals = { successes: 0, giveUps: 0, unfinished: 0 };
  const runToItsEnd = (): keyof typeof totals => {
    let now = 0;
    for (let retry = 1; retry <= retryCount; retry++) {
      if (retry > PREVIEWED_RETRIES) return 'unfinished';
      now += waitMs(retry);
      const tally = secondAt(now);
      tally.arrivals++;
      if (tally.successes < storm.capacity) {
        tally.successes++;
        return 'successes';
      }
    }
    secondAt(now).giveUps++;
    return 'giveUps';
  };
  for (let job = 0; job < storm.jobs; job++) totals[runToItsEnd()]++;

  const seconds = [...bySecond.values()].sort((a, b) => a.second - b.second);
  const peakLoad = seconds.reduce((peak, { arrivals }) => Math.max(peak, arrivals), 0);
  return { seconds, peakLoad, drainSeconds: seconds.at(-1)?.second ?? 0, ...totals };
}
