import { formatDuration } from '@/lib/util/format';

const [SECOND, MINUTE, HOUR, DAY] = [1000, 60_000, 3_600_000, 86_400_000];
const STEPS = [
  ...[1, 10, 100, 250, 500],
  ...[1, 2, 5, 10, 15, 30].flatMap((count) => [count * SECOND, count * MINUTE]),
  ...[1, 2, 3, 6, 12].map((count) => count * HOUR),
  ...[1, 2, 5, 10, 30, 90].map((count) => count * DAY),
].sort((a, b) => a - b);

/** Ticks at round durations from 0 to past `mostMs`; Recharts would pick round numbers of milliseconds. */
export function durationAxis(mostMs: number) {
  const least = Math.max(1, mostMs) / 4;
  const step = STEPS.find((ms) => ms >= least) ?? Math.ceil(least / (365 * DAY)) * 365 * DAY;
  const ticks = Array.from({ length: Math.ceil(Math.max(1, mostMs) / step) + 1 }, (_, i) => i * step);
  return {
    type: 'number' as const,
    ticks,
    domain: [0, ticks.at(-1) ?? 0],
    tickFormatter: (ms: number) => formatDuration(ms, 2).replaceAll(' ', '\u00a0'),
  };
}
