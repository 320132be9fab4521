import { bounded } from './arithmetic';
import { plan } from './calculator';
import type { Schedule } from './dialects/registry';

const MOST_STEPS = 200_000;

export interface OutageVerdict {
  /** `unknown`: the schedule was still inside the outage after 200,000 retries. */
  survives: 'certain' | 'maybe' | 'never' | 'unknown';
  /** Bounds on the time from recovery to the run that succeeds. */
  afterRecovery: { minMs: number; maxMs: number } | null;
}

/** Judges a job that first fails as the outage begins. A retry at the very moment of recovery succeeds. */
export function judgeOutage(schedule: Schedule, outageMs: number): OutageVerdict {
  const { retryCount, range } = plan(schedule);
  let [earliest, latest] = [0, 0];
  let [minMs, maxMs] = [Infinity, 0];
  let retry = 1;

  for (; retry <= Math.min(retryCount, MOST_STEPS); retry++) {
    const wait = range(retry);
    // The run before this one failed, so it lay inside the outage however long its own waits were.
    const latestFailure = Math.min(latest, outageMs);
    [earliest, latest] = [bounded(earliest + wait.minMs), bounded(latest + wait.maxMs)];
    if (latest >= outageMs) {
      minMs = Math.min(minMs, Math.max(0, earliest - outageMs));
      maxMs = Math.max(maxMs, latestFailure + wait.maxMs - outageMs);
    }
    if (earliest >= outageMs) return { survives: 'certain', afterRecovery: { minMs, maxMs } };
  }

  const afterRecovery = minMs === Infinity ? null : { minMs, maxMs };
  if (retryCount === Infinity) return { survives: 'certain', afterRecovery };
  if (retry <= retryCount) return { survives: 'unknown', afterRecovery };
  return { survives: afterRecovery ? 'maybe' : 'never', afterRecovery };
}
