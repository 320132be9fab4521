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
  /** How long the service refuses every job, from their first failure. */
  outageMs?: number;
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
  /** The most arrivals in one second after the outage. */
  peakLoad: number;
  drainSeconds: number;
  successes: number;
  giveUps: number;
  /** Those of the give-ups that met only the outage, and never a full service. */
  lostToOutage: number;
  /** Jobs still retrying after the previewed 1,000 retries. */
  unfinished: number;
}

/** `own` is the schedule as set, `none` always waits the longest, and the others change that by up to half. */
export type Jitter = 'own' | 'none' | 'shorter' | 'longer';

const SPREADS = { none: 0, shorter: -0.5, longer: 0.5 };

export function seededRandom(seed: number): Random {
  const generator = xoroshiro128plus(seed);
  // Small seeds give alike first numbers until the state has been stirred.
  generator.jump();
  return () => uniformFloat64(generator);
}

export function simulateStorm(schedule: Schedule, storm: Storm, jitter: Jitter): StormResult {
  const { retryCount, range, draw, window } = plan(schedule);
  const { outageMs = 0 } = storm;
  const random = seededRandom(storm.seed);
  const waitMs = (retry: number) =>
    jitter === 'own' ? draw(retry, random) : range(retry).maxMs * (1 + random() * SPREADS[jitter]);

  const bySecond = new Map<number, StormSecond>();
  const secondAt = (ms: number) => {
    const second = Math.floor(ms / 1000);
    let tally = bySecond.get(second);
    if (!tally) bySecond.set(second, (tally = { second, arrivals: 0, successes: 0, giveUps: 0 }));
    return tally;
  };

  // Jobs are alike, so letting each run to its end gives earlier jobs a second's capacity without a time-ordered queue.
  const totals = { successes: 0, giveUps: 0, unfinished: 0 };
  let [peakLoad, lostToOutage, earlyArrivals] = [0, 0, 0];
  const runToItsEnd = (): keyof typeof totals => {
    let now = 0;
    for (let retry = 1; retry <= retryCount && now <= (window?.ms ?? Infinity); retry++) {
      if (retry > PREVIEWED_RETRIES) return 'unfinished';
      now += waitMs(retry);
      const tally = secondAt(now);
      tally.arrivals++;
      // The outage can end in the middle of a second.
      const isAtRecovery = tally.second === Math.floor(outageMs / 1000);
      if (now < outageMs && isAtRecovery) earlyArrivals++;
      if (now < outageMs) continue;
      peakLoad = Math.max(peakLoad, tally.arrivals - (isAtRecovery ? earlyArrivals : 0));
      if (tally.successes < storm.capacity) {
        tally.successes++;
        return 'successes';
      }
    }
    if (now < outageMs) lostToOutage++;
    secondAt(now).giveUps++;
    return 'giveUps';
  };
  for (let job = 0; job < storm.jobs; job++) totals[runToItsEnd()]++;

  const seconds = [...bySecond.values()].sort((a, b) => a.second - b.second);
  return { seconds, peakLoad, lostToOutage, drainSeconds: seconds.at(-1)?.second ?? 0, ...totals };
}
