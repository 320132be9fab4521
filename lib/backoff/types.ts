/** Returns a number from 0 up to but not including 1, as `Math.random` does. */
export type Random = () => number;

export interface Warning {
  code: string;
  message: string;
}

export interface Wait {
  retry: number;
  minMs: number;
  maxMs: number;
}

/** A time limit on retries. `retryCount` is then their number if every wait is least. */
export interface RetryWindow {
  /** A failure later than this after the first is the last. */
  ms: number;
  /** Their number if every wait is greatest. */
  fewestRetries: number;
}

export interface Preview {
  retries: Wait[];
  /** The totals cover the listed retries only. */
  totalMinMs: number;
  totalMaxMs: number;
  endless: boolean;
  /** True when the schedule has more retries than are listed. */
  truncated: boolean;
  /** Retries in all; null when endless. */
  retryCount: number | null;
  window?: RetryWindow;
  /** The wait between the last failure and `destination`. */
  finalWaitMs: number;
  /** Where a job goes once it has no retries left. */
  destination: string;
  warnings: Warning[];
}

/** A validated schedule, ready to answer for any retry. Retries count from 1. */
export interface Plan {
  /** Infinity when endless. */
  retryCount: number;
  window?: RetryWindow;
  range(retry: number): Wait;
  draw(retry: number, random: Random): number;
  finalWaitMs: number;
  destination: string;
  /** What is surprising about these settings in this library, given the waits that they yield. */
  warnings(waits: Wait[]): Warning[];
}
