import type { Forecast } from '../../contract/jobs';
import { obtain } from '../../util/collections';
import { iso } from '../../util/time';
import type { Entry, SharedFields } from '../../sources/adapter';
import type { Area } from '../../contract/filter';
import type { SortedJobSet } from '../store/sorted-job-set';
import type { Matcher } from './matcher';

const FEW = 2000;

/** How many jobs match; and where they are few, the jobs in order, which spares each page a scan for them. */
export function countJobs(jobSet: SortedJobSet, matcher: Matcher): { total: number; few?: Entry[] } {
  if (matcher.isBySharedFields)
    return { total: [...countByShared(jobSet, matcher).values()].reduce((sum, count) => sum + count, 0) };
  let total = 0;
  const few: Entry[] = [];
  for (const run of matcher.unordered(jobSet)) if ((total += run.length) <= FEW) few.push(...run);
  return { total, few: total <= FEW ? jobSet.inOrder(few) : undefined };
}

function countByShared(jobSet: SortedJobSet, matcher: Matcher): Map<SharedFields, number> {
  if (matcher.isBySharedFields)
    return new Map([...jobSet.countsByShared].filter(([shared]) => matcher.verdictOn(shared) === 'all'));
  const counters = new Map<SharedFields, { count: number }>();
  for (const run of matcher.unordered(jobSet)) {
    for (const { shared } of run)
      (counters.get(shared) ?? obtain(counters, shared, () => ({ count: 0 }))).count++;
  }
  return new Map([...counters].map(([shared, { count }]) => [shared, count]));
}

export interface Second {
  dueAt: number;
  count: number;
  retrying: number;
  first: Entry;
}

export function countBySecond(jobSet: SortedJobSet, matcher: Matcher): Second[] {
  const seconds: Second[] = [];
  let current: Second | undefined;
  for (const run of matcher.runs(jobSet)) {
    for (const entry of run) {
      if (!current || entry.at >= current.dueAt + 1000) {
        seconds.push(
          (current = { dueAt: Math.floor(entry.at / 1000) * 1000, count: 0, retrying: 0, first: entry }),
        );
      }
      current.count++;
      if (entry.shared.state === 'retrying') current.retrying++;
    }
  }
  return seconds;
}

export interface Cause {
  id: string;
  count: number;
  area: Area;
  first: Entry;
}

/** Largest first. */
export function countByCause(jobSets: SortedJobSet[], matcher: Matcher): Cause[] {
  const causes = new Map<string, Cause>();
  for (const jobSet of jobSets) {
    const uncounted = countByShared(jobSet, matcher);
    // This scan only has to find the first job with each set of shared fields.
    for (const run of matcher.runs(jobSet)) {
      if (uncounted.size === 0) break;
      for (const first of run) {
        const count = uncounted.get(first.shared);
        if (count === undefined) continue;
        const id = first.shared.groupId;
        obtain(causes, id, () => ({ id, count: 0, area: jobSet.area, first })).count += count;
        uncounted.delete(first.shared);
      }
    }
  }
  return [...causes.values()].sort((a, b) => b.count - a.count || (a.id < b.id ? -1 : 1));
}

const [MINUTE, HOUR, DAY] = [60_000, 3_600_000, 86_400_000];
const INTERVALS = [
  1000,
  5000,
  15_000,
  30_000,
  MINUTE,
  2 * MINUTE,
  5 * MINUTE,
  15 * MINUTE,
  30 * MINUTE,
  HOUR,
  3 * HOUR,
  6 * HOUR,
  DAY,
  7 * DAY,
];
const MOST_INTERVALS = 90;

export function forecast(
  jobSet: SortedJobSet,
  matcher: Matcher,
): Pick<Forecast, 'intervalMs' | 'total' | 'intervals'> {
  let [earliest, latest] = [Infinity, 0];
  for (const run of matcher.unordered(jobSet)) {
    for (const { at } of run) {
      if (at < earliest) earliest = at;
      if (at > latest) latest = at;
    }
  }
  if (earliest > latest) return { intervalMs: MINUTE, total: 0, intervals: [] };

  const least = (latest - earliest) / MOST_INTERVALS;
  const intervalMs = INTERVALS.find((ms) => ms >= least) ?? Math.ceil(least / DAY) * DAY;
  const start = Math.floor(earliest / intervalMs) * intervalMs;
  const length = Math.floor((latest - start) / intervalMs) + 1;

  const byQueue = new Map<string | null, Uint32Array>();
  const byShared = new Map<SharedFields, Uint32Array>();
  for (const run of matcher.unordered(jobSet)) {
    for (const { shared, at } of run) {
      const counts =
        byShared.get(shared) ??
        obtain(byShared, shared, () => obtain(byQueue, shared.queue, () => new Uint32Array(length)));
      const index = Math.floor((at - start) / intervalMs);
      counts[index] = (counts[index] ?? 0) + 1;
    }
  }

  const intervals = Array.from({ length }, (_, i) => {
    const queues = [...byQueue]
      .map(([queue, counts]) => ({ queue, count: counts[i] ?? 0 }))
      .filter(({ count }) => count > 0);
    const count = queues.reduce((sum, queue) => sum + queue.count, 0);
    return { from: iso(start + i * intervalMs), to: iso(start + (i + 1) * intervalMs), count, queues };
  });
  return { intervalMs, total: intervals.reduce((sum, { count }) => sum + count, 0), intervals };
}
