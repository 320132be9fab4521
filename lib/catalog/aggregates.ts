import type { Forecast } from '../api/jobs';
import { obtain } from '../server/collections';
import { iso } from '../server/time';
import type { Area, Entry, Kind } from '../sources/source';
import type { JobShelf } from './job-shelf';
import type { Matcher } from './matcher';

// Each of these is one pass over the matching jobs.

export function countJobs(shelf: JobShelf, matcher: Matcher): number {
  let total = 0;
  if (matcher.isByKind) {
    for (const [kind, count] of shelf.kindCounts) if (matcher.verdictOn(kind) === 'all') total += count;
  } else {
    for (const run of matcher.runs(shelf)) total += run.length;
  }
  return total;
}

export interface Second {
  dueAt: number;
  count: number;
  retrying: number;
  first: Entry;
}

export function countBySecond(shelf: JobShelf, matcher: Matcher): Second[] {
  const seconds: Second[] = [];
  let current: Second | undefined;
  for (const run of matcher.runs(shelf)) {
    for (const entry of run) {
      if (!current || entry.at >= current.dueAt + 1000) {
        seconds.push(
          (current = { dueAt: Math.floor(entry.at / 1000) * 1000, count: 0, retrying: 0, first: entry }),
        );
      }
      current.count++;
      if (entry.kind.state === 'retrying') current.retrying++;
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
export function countByCause(shelves: JobShelf[], matcher: Matcher): Cause[] {
  const causes = new Map<string, Cause>();
  for (const shelf of shelves) {
    const byKind = new Map<Kind, Cause>();
    const kinds = matcher.isByKind
      ? [...shelf.kindCounts.keys()].filter((kind) => matcher.verdictOn(kind) === 'all')
      : null;
    for (const run of matcher.runs(shelf)) {
      for (const first of run) {
        const { kind } = first;
        let cause = byKind.get(kind);
        if (!cause) {
          cause = obtain(causes, kind.groupId, () => ({
            id: kind.groupId,
            count: 0,
            area: shelf.area,
            first,
          }));
          byKind.set(kind, cause);
          if (kinds) cause.count += shelf.kindCounts.get(kind) ?? 0;
        }
        if (!kinds) cause.count++;
      }
      // The counts are known by kind, so the scan only has to find an example of each.
      if (byKind.size === kinds?.length) break;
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
  shelf: JobShelf,
  matcher: Matcher,
): Pick<Forecast, 'intervalMs' | 'total' | 'intervals'> {
  const runs = [...matcher.runs(shelf)].filter((run) => run.length > 0);
  const [first, last] = [runs[0]?.[0], runs.at(-1)?.at(-1)];
  if (!first || !last) return { intervalMs: MINUTE, total: 0, intervals: [] };

  const least = (last.at - first.at) / MOST_INTERVALS;
  const intervalMs = INTERVALS.find((ms) => ms >= least) ?? Math.ceil(least / DAY) * DAY;
  const start = Math.floor(first.at / intervalMs) * intervalMs;
  const length = Math.floor((last.at - start) / intervalMs) + 1;

  const byQueue = new Map<string | null, Uint32Array>();
  const byKind = new Map<Kind, Uint32Array>();
  for (const run of runs) {
    for (const { kind, at } of run) {
      const counts =
        byKind.get(kind) ??
        obtain(byKind, kind, () => obtain(byQueue, kind.queue, () => new Uint32Array(length)));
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
