import type { OperationRequest } from '@/lib/contract/operations';
import { messageOf } from '@/lib/contract/problem';
import { parseMilliseconds, parseNumber } from '@/lib/util/duration';
import type { Zone } from '@/lib/util/format';

/** The reschedule form, as typed. */
export interface Timing {
  start: 'after' | 'at' | 'now';
  after: string;
  at: string;
  spread: 'none' | 'window' | 'rate';
  window: string;
  rate: string;
}

export const FIRST_TIMING: Timing = {
  start: 'after',
  after: '10 min',
  at: '',
  spread: 'none',
  window: '30 min',
  rate: '10',
};

export interface TimingReading {
  request?: Pick<OperationRequest, 'spreadMs' | 'perSecond'> & { dueAt: string };
  startError?: string;
  spreadError?: string;
}

function startOf({ start, after, at }: Timing, zone: Zone, now: number): string {
  const ms =
    start === 'at'
      ? Date.parse(zone === 'utc' ? `${at}Z` : at)
      : now + (start === 'now' ? 0 : parseMilliseconds(after));
  if (!(ms < Date.UTC(9999, 0))) throw new Error('Give a date and time before the year 9999.');
  if (ms < now) throw new Error('That time has passed.');
  return new Date(ms).toISOString();
}

function spreadOf({ spread, window, rate }: Timing) {
  if (spread === 'none') return {};
  if (spread === 'window') return { spreadMs: parseMilliseconds(window) };
  const perSecond = parseNumber(rate);
  if (perSecond < 0.001) throw new Error('The rate must be at least 0.001.');
  return { perSecond };
}

export function readTiming(timing: Timing, zone: Zone, now: number): TimingReading {
  let dueAt: string;
  try {
    dueAt = startOf(timing, zone, now);
  } catch (error) {
    return { startError: messageOf(error) };
  }
  try {
    return { request: { dueAt, ...spreadOf(timing) } };
  } catch (error) {
    return { spreadError: messageOf(error) };
  }
}
