import type { Entry } from '../sources/adapter';
import { tally } from '../util/collections';

export const lockOf = (entry: Entry): string | undefined => entry.shared.source.lockOf?.(entry);

/**
 * Those of the jobs that have the same lock as another pending one. A hold leaves them where they are: their library
 * drops one of two that come due together, or in another order, and no new times are sure to avoid that.
 */
export function rivalsAmong(jobs: Entry[], pending: Entry[]): Set<Entry> {
  const locks = new Set(jobs.map(lockOf));
  const counts = new Map<string, number>();
  for (const entry of pending) {
    const lock = lockOf(entry);
    if (lock !== undefined && locks.has(lock)) tally(counts, lock, 1);
  }
  return new Set(jobs.filter((entry) => (counts.get(lockOf(entry) ?? '') ?? 0) > 1));
}
