import { LIMITS } from '../../contract/limits';

const PATIENCE_MS = { withRows: 120, withoutRows: 600, onWaking: 150, forOutdated: 1000 };

interface Wait {
  isFirstRead: boolean;
  isOutdated: boolean;
  /** How many jobs are held so far. */
  rows: number;
}

/** How long a request waits for reads before it answers with what is there. */
export function patienceFor({ isFirstRead, isOutdated, rows }: Wait): number {
  if (isOutdated) return PATIENCE_MS.forOutdated;
  if (!isFirstRead) return PATIENCE_MS.onWaking;
  // A first read that has filled the largest page is not waited for at all.
  if (rows >= LIMITS.pageSize) return 0;
  return rows > 0 ? PATIENCE_MS.withRows : PATIENCE_MS.withoutRows;
}
