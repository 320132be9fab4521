import type { Entry, Source } from '../sources/adapter';
import { obtain, tally } from '../util/collections';

export const lockOf = (entry: Entry): string | undefined => entry.shared.source.lockOf?.(entry);

/**
 * Those of the locked jobs whose lock another pending job has, or may have beyond the job limit. A hold leaves them where
 * they are: their library drops one of two that come due together, or in another order, and no new times are sure to
 * avoid that.
 */
export function rivalsAmong(jobs: Entry[], pending: Entry[]): Set<Entry> {
  if (jobs.length === 0) return new Set();
  const locks = new Set(jobs.map(lockOf));
  const counts = new Map<Source, Map<string, number>>();
  for (const entry of pending) {
    const lock = lockOf(entry);
    if (lock !== undefined && locks.has(lock))
      tally(
        obtain(counts, entry.shared.source, () => new Map<string, number>()),
        lock,
        1,
      );
  }
  const truncated = new Set(
    [...new Set(jobs.map(({ shared }) => shared.source))].filter((source) => source.isTruncated('pending')),
  );
  return new Set(
    jobs.filter((entry) => {
      const { source } = entry.shared;
      return truncated.has(source) || (counts.get(source)?.get(lockOf(entry) ?? '') ?? 0) > 1;
    }),
  );
}
