export const formatCount = (count: number): string => count.toLocaleString('en-US');

export const plural = (count: number, one: string, many = `${one}s`): string =>
  `${formatCount(count)} ${count === 1 ? one : many}`;

const UNITS = [
  ['y', 365 * 86_400_000],
  ['d', 86_400_000],
  ['h', 3_600_000],
  ['min', 60_000],
  ['s', 1000],
] as const;

/** Exact below a minute; above it, the largest units of the nearest whole second. */
export function formatDuration(ms: number, mostUnits = 3): string {
  if (ms > 0 && ms < 1000) return `${Number(ms.toFixed(3))} ms`;
  if (ms < 60_000) return `${Math.round(ms) / 1000} s`;
  let rest = Math.round(ms / 1000) * 1000;
  const first = UNITS.findIndex(([, size]) => rest >= size);
  return UNITS.slice(first, first + mostUnits)
    .flatMap(([name, size]) => {
      const count = Math.floor(rest / size);
      rest -= count * size;
      return count > 0 ? `${formatCount(count)} ${name}` : [];
    })
    .join(' ');
}

const span = (least: string, most: string) => (least === most ? least : `${least} – ${most}`);

export const formatRange = (minMs: number, maxMs: number): string =>
  span(formatDuration(minMs), formatDuration(maxMs));

export function formatRelative(ms: number, now: number): string {
  const distance = Math.round(Math.abs(ms - now) / 1000) * 1000;
  if (distance === 0) return 'now';
  const text = formatDuration(distance, distance < 600_000 || distance >= 3_600_000 ? 2 : 1);
  return ms > now ? `in ${text}` : `${text} ago`;
}

export type Zone = 'local' | 'utc';

const LAST_DATE_MS = Date.UTC(9999, 11, 30);

/** As 2036-01-01 00:00:00, which sorts and reads the same in every country. */
export function formatClock(ms: number, zone: Zone): string {
  if (ms > LAST_DATE_MS) return 'after the year 9999';
  const offsetMs = zone === 'utc' ? 0 : new Date(ms).getTimezoneOffset() * 60_000;
  return new Date(ms - offsetMs).toISOString().slice(0, 19).replace('T', ' ');
}

export const formatClockRange = (fromMs: number, toMs: number, zone: Zone): string => {
  const [from, to] = [formatClock(fromMs, zone), formatClock(toMs, zone)];
  return from === to ? from : span(from, from.slice(0, 10) === to.slice(0, 10) ? to.slice(11) : to);
};

export const listInWords = (items: string[], last: 'and' | 'or'): string =>
  new Intl.ListFormat('en-GB', { type: last === 'and' ? 'conjunction' : 'disjunction' }).format(items);

export const formatPercent = (share: number): string => `${Number((100 * share).toFixed(1))}%`;

export const formatRate = (perSecond: number): string => `${formatCount(perSecond)} a second`;
