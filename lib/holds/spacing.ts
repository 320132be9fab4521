import { obtain } from '../util/collections';

/** Long enough for a job to reach its queue and run, before an equal one comes due. */
const GAP_MS = 60_000;

interface Times {
  /** Those of the jobs that were there already, ascending. */
  taken: number[];
  passed: number;
  earliest: number;
}

/** Keeps the due times of jobs that have one lock apart, since their library would run only one of those that come together. */
export class Spacing {
  private readonly byLock = new Map<string, Times>();

  /** Call it in the order of the times, and before `next`. */
  take(lock: string, time: number): void {
    this.timesOf(lock).taken.push(time);
  }

  next(lock: string, wanted: number): number {
    const times = this.timesOf(lock);
    let time = Math.max(wanted, times.earliest);
    for (
      let other;
      (other = times.taken[times.passed]) !== undefined && other < time + GAP_MS;
      times.passed++
    )
      time = Math.max(time, other + GAP_MS);
    times.earliest = time + GAP_MS;
    return time;
  }

  private timesOf(lock: string): Times {
    return obtain(this.byLock, lock, () => ({ taken: [], passed: 0, earliest: -Infinity }));
  }
}
