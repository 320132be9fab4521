import { complaintsOf, describeComplaints } from '../util/json/issues';
import { applicable, bounded, LONGEST_MS } from './arithmetic';
import { scheduleSchema } from './schema';
import type { Plan, Preview, Random } from './types';
import { definitionOf, type Schedule } from './dialects/registry';

export const PREVIEWED_RETRIES = 1000;

/** Checks a schedule from outside. Throws an error with the code `invalid-settings` that names each wrong setting. */
export function parseSchedule(input: unknown): Schedule {
  const parsed = scheduleSchema.safeParse(input);
  if (parsed.success) return parsed.data;
  const message = describeComplaints(complaintsOf(parsed.error.issues));
  throw Object.assign(new TypeError(message), { code: 'invalid-settings' });
}

export function plan({ dialect, settings }: Schedule): Plan {
  const schedule = parseSchedule({ dialect, settings });
  return definitionOf(schedule.dialect).plan(schedule.settings);
}

/** The least and greatest wait before each retry, from `firstRetry` on. */
export function preview(schedule: Schedule, firstRetry = 1): Preview {
  const { retryCount, window, range, warnings, finalWaitMs, destination } = plan(schedule);
  const remaining = Math.max(0, retryCount - firstRetry + 1);
  const retries = Array.from({ length: Math.min(remaining, PREVIEWED_RETRIES) }, (_, i) =>
    range(firstRetry + i),
  );
  const total = (side: 'minMs' | 'maxMs') => retries.reduce((sum, wait) => bounded(sum + wait[side]), 0);
  const endless = retryCount === Infinity;
  const truncated = remaining > retries.length;
  const totalMaxMs = total('maxMs');

  return {
    retries,
    totalMinMs: total('minMs'),
    totalMaxMs,
    endless,
    truncated,
    retryCount: endless ? null : retryCount,
    ...(window && { window }),
    finalWaitMs,
    destination,
    warnings: [
      ...warnings(retries),
      ...applicable(
        [
          truncated,
          'truncated',
          'Only the first 1,000 retries are previewed, and the totals cover only those.',
        ],
        [
          totalMaxMs === LONGEST_MS,
          'overflow',
          'The waits grow past 285,000 years, where the preview stops counting. Lower the limit or cap the wait.',
        ],
      ),
    ],
  };
}

/** One actual wait in milliseconds before the given retry (from 1), or null when no such retry is left. */
export function drawDelay(schedule: Schedule, retry: number, random: Random): number | null {
  if (!Number.isInteger(retry) || retry < 1)
    throw new RangeError(`retry must be a whole number from 1, not ${retry}`);
  const { retryCount, draw } = plan(schedule);
  return retry > retryCount ? null : draw(retry, random);
}
