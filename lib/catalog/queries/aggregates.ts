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
  if (matcher.isBySharedFields) {
    const matching = [...jobSet.countsByShared].filter(([shared]) => matcher.verdictOn(shared) === true);
    return { total: matching.reduce((sum, [, count]) => sum + count, 0) };
  }
  let total = 0;
  const few: Entry[] = [];
  for (const run of matcher.unordered(jobSet)) if ((total += run.length) <= FEW) few.push(...run);
  return { total, few: total <= FEW ? jobSet.inOrder(few) : undefined };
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
  /** Its first job in list order, and where that is. */
  area: Area;
  first: Entry;
  /** The range of the failure times that are known; from Infinity to -Infinity when none is. */
  failedFrom: number;
  failedTo: number;
}

/** Largest first. */
export function countByCause(jobSets: SortedJobSet[], matcher: Matcher): Cause[] {
  const causes = new Map<string, Cause>();
  for (const jobSet of jobSets) {
    const { area } = jobSet;
    const byShared = new Map<SharedFields, Cause>();
    const causeOf = (first: Entry) => {
      const id = first.shared.groupId;
      const cause = obtain(causes, id, () => ({
        id,
        count: 0,
        area,
        first,
        failedFrom: Infinity,
        failedTo: -Infinity,
      }));
      byShared.set(first.shared, cause);
      return cause;
    };
    for (const run of matcher.unordered(jobSet)) {
      for (const entry of run) {
        const cause = byShared.get(entry.shared) ?? causeOf(entry);
        cause.count++;
        if (cause.area === area && jobSet.precedes(entry, cause.first)) cause.first = entry;
        const { failedAt } = entry;
        if (typeof failedAt !== 'number') continue;
        if (failedAt < cause.failedFrom) cause.failedFrom = failedAt;
        if (failedAt > cause.failedTo) cause.failedTo = failedAt;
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
