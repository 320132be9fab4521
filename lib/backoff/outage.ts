import { bounded } from './arithmetic';
import { plan } from './calculator';
import type { Schedule } from './dialects/registry';
import type { Plan } from './types';

const MOST_STEPS = 200_000;

export interface OutageVerdict {
  /** `unknown`: the schedule was still inside the outage after 200,000 retries. */
  survives: 'certain' | 'maybe' | 'never' | 'unknown';
  /** Bounds on the time from recovery to the run that succeeds. */
  afterRecovery: { minMs: number; maxMs: number } | null;
}

/** Judges a job that first fails as the outage begins. A retry at the very moment of recovery succeeds. */
export function judgeOutage(schedule: Schedule, outageMs: number): OutageVerdict {
  const { retryCount, range, window } = plan(schedule);
  const windowMs = window?.ms ?? Infinity;
  let mayGiveUp = false;
  let [earliest, latest] = [0, 0];
  let [minMs, maxMs] = [Infinity, 0];
  let retry = 1;

  for (; retry <= Math.min(retryCount, MOST_STEPS); retry++) {
    const wait = range(retry);
    // The run before this one failed, so it lay inside the outage however long its own waits were.
    const latestFailure = Math.min(latest, outageMs, windowMs);
    [earliest, latest] = [bounded(earliest + wait.minMs), bounded(latestFailure + wait.maxMs)];
    if (latest >= outageMs) {
      minMs = Math.min(minMs, Math.max(0, earliest - outageMs));
      maxMs = Math.max(maxMs, latest - outageMs);
    }
    if (earliest >= outageMs)
      return { survives: mayGiveUp ? 'maybe' : 'certain', afterRecovery: { minMs, maxMs } };
    mayGiveUp ||= Math.min(latest, outageMs) > windowMs;
  }

  const afterRecovery = minMs === Infinity ? null : { minMs, maxMs };
  if (retryCount === Infinity) return { survives: 'certain', afterRecovery };
  if (retry <= retryCount) return { survives: 'unknown', afterRecovery };
  return { survives: afterRecovery ? 'maybe' : 'never', afterRecovery };
}

/** How many retries outlast an outage for certain, whatever the plan's own limit. Undefined if `most` do not. */
export function retriesToOutlast({ range }: Plan, outageMs: number, most = MOST_STEPS): number | undefined {
  for (let [retry, earliest] = [1, 0]; retry <= most; retry++)
    if ((earliest += range(retry).minMs) >= outageMs) return retry;
  return undefined;
}
