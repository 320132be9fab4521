// From what an operator wishes to settings that the calculator and the storm simulation confirm.
import { wholeSeconds } from './arithmetic';
import { plan, preview, PREVIEWED_RETRIES } from './calculator';
import { definitionOf, type Dialect, type Schedule } from './dialects/registry';
import type { Shape } from './dialects/shape';
import { retriesToOutlast } from './outage';
import { simulateStorm, type Storm } from './simulation';

export interface Wishes extends Required<Storm> {
  /** From the end of the outage until every job has run, whenever in it the job first failed. */
  longestWaitMs: number;
}

export interface Suggestion {
  schedule: Schedule;
  longestWaitMs: number;
  /** The most jobs in one second after the outage. */
  peakLoad: number;
}

export type Advice =
  | { met: Suggestion }
  | {
      /** Each of these meets the other two wishes. */
      withHigherRate?: Suggestion;
      withLongerWait?: Suggestion;
    };

const FIRST_WAIT_MS = 15_000;
/** Much jitter spreads a crowd soonest, and little keeps the mean wait long. */
const JITTERS = [0.5, 0.9, 0.2];
const MOST_DOUBLINGS = 12;
const MOST_CORRECTIONS = 12;

/** Lowers its cap until the library's own jitter fits under the wish too. */
function fitted(dialect: Dialect, start: Omit<Shape, 'retries'>, outageMs: number, spareRetries: number) {
  let { longestMs } = start;
  const scheduleWith = (retries: number) => {
    const shape = { ...start, firstMs: Math.min(start.firstMs, longestMs), longestMs, retries };
    return { dialect, settings: definitionOf(dialect).settingsFor(shape) } as Schedule;
  };
  for (let round = 0; round < MOST_CORRECTIONS && longestMs >= 1000; round++) {
    const needed = retriesToOutlast(plan(scheduleWith(PREVIEWED_RETRIES)), outageMs, PREVIEWED_RETRIES - 1);
    if (needed === undefined) return undefined;
    const schedule = scheduleWith(needed + spareRetries);
    const longestWaitMs = Math.max(...preview(schedule).retries.map(({ maxMs }) => maxMs));
    if (longestWaitMs <= start.longestMs) return { schedule, longestWaitMs };
    longestMs = wholeSeconds(longestMs - (longestWaitMs - start.longestMs));
  }
  return undefined;
}

/** The first that keeps to the rate, or else the one that comes nearest. */
function gentlest(dialect: Dialect, { longestWaitMs, ...storm }: Wishes): Suggestion | undefined {
  const longestMs = wholeSeconds(longestWaitMs);
  const tried = new Set<string>();
  let best: Suggestion | undefined;
  for (const firstMs of [FIRST_WAIT_MS, longestMs]) {
    for (const jitter of JITTERS) {
      const fit = (spareRetries: number) =>
        fitted(dialect, { firstMs, longestMs, jitter }, storm.outageMs, spareRetries);
      const found = fit(1) ?? fit(0);
      if (!found || tried.has(JSON.stringify(found))) continue;
      tried.add(JSON.stringify(found));
      // With no job turned away, the peak is the capacity that these settings need.
      const { peakLoad } = simulateStorm(found.schedule, { ...storm, capacity: Infinity }, 'own');
      if (peakLoad <= storm.capacity) return { ...found, peakLoad };
      if (!best || peakLoad < best.peakLoad) best = { ...found, peakLoad };
    }
  }
  return best;
}

export function advise(dialect: Dialect, wishes: Wishes): Advice {
  const best = gentlest(dialect, wishes);
  if (best && best.peakLoad <= wishes.capacity) return { met: best };
  // No schedule can be through sooner than the dependency is.
  let longestWaitMs = Math.max(1000, wishes.longestWaitMs);
  while (longestWaitMs * 2 < (wishes.jobs / wishes.capacity) * 1000) longestWaitMs *= 2;
  for (let round = 0; round < MOST_DOUBLINGS; round++) {
    const longer = gentlest(dialect, { ...wishes, longestWaitMs: (longestWaitMs *= 2) });
    if (longer && longer.peakLoad <= wishes.capacity) return { withHigherRate: best, withLongerWait: longer };
  }
  return { withHigherRate: best };
}
