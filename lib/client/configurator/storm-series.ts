import { simulateStorm, type Storm, type StormResult, type StormSecond } from '../../backoff/simulation';
import { preview } from '../../backoff/calculator';
import { judgeOutage } from '../../backoff/outage';
import type { Schedule } from '../../backoff/dialects/registry';

const MOST_POINTS = 120;

export type StormSeries = Omit<StormResult, 'seconds'> & { points: StormSecond[] };

export interface StormComparison {
  /** True when the schedule has no jitter of its own, and some was added to show its effect. */
  isJitterAdded: boolean;

  withJitter: StormSeries;
  without: StormSeries;
}

/** Runs a storm with and without jitter. A point holds the busiest second of its interval. */
export function compareStorms(schedule: Schedule, storm: Storm): StormComparison {
  const isJitterAdded = preview(schedule).retries.every(({ minMs, maxMs }) => minMs === maxMs);
  // In the direction that leaves the outage's verdict as it is.
  const added = judgeOutage(schedule, storm.outageMs ?? 0).survives === 'certain' ? 'longer' : 'shorter';
  const withJitter = simulateStorm(schedule, storm, isJitterAdded ? added : 'own');
  const without = simulateStorm(schedule, storm, 'none');

  function seriesOf({ seconds, ...totals }: StormResult): StormSeries {
    const length = totals.drainSeconds + 1;
    const secondsPerPoint = Math.ceil(length / MOST_POINTS);
    const points = Array.from({ length: Math.ceil(length / secondsPerPoint) }, (_, i) => ({
      second: i * secondsPerPoint,
      arrivals: 0,
      successes: 0,
      giveUps: 0,
    }));
    for (const second of seconds) {
      const point = points[Math.min(points.length - 1, Math.floor(second.second / secondsPerPoint))];
      for (const name of ['arrivals', 'successes', 'giveUps'] as const)
        if (point) point[name] = Math.max(point[name], second[name]);
    }
    return { ...totals, points };
  }
  return { isJitterAdded, withJitter: seriesOf(withJitter), without: seriesOf(without) };
}
