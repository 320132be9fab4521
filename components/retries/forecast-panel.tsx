import dynamic from 'next/dynamic';
import { useFilter } from '@/components/jobs/use-filter';
import { Legend } from '@/components/ui/plot';
import { useZone } from '@/components/ui/time';
import { useForecast } from '@/lib/client/hooks';
import type { Forecast } from '@/lib/contract/jobs';
import { formatClock, formatDuration } from '@/lib/util/format';

const ForecastPlot = dynamic(() => import('./forecast-plot'), { ssr: false });
const MOST_QUEUES = 5;

/** The busiest queues get a series each, in order of name so that colours stay put; the rest share one. */
function seriesOf({ intervals }: Forecast) {
  const totals = new Map<string | null, number>();
  for (const { queue, count } of intervals.flatMap(({ queues }) => queues))
    totals.set(queue, (totals.get(queue) ?? 0) + count);
  const busiest = [...totals]
    .sort((a, b) => b[1] - a[1])
    .slice(0, totals.size > MOST_QUEUES + 1 ? MOST_QUEUES : undefined)
    .map(([queue]) => queue)
    .sort();
  const names = [
    ...busiest.map((queue) => queue ?? 'no queue'),
    ...(totals.size > busiest.length ? ['other queues'] : []),
  ];
  const bars = intervals.map(({ from, to, queues }) => {
    const counts = names.map(() => 0);
    for (const { queue, count } of queues) {
      const index = busiest.includes(queue) ? busiest.indexOf(queue) : busiest.length;
      counts[index] = (counts[index] ?? 0) + count;
    }
    return { from, to, counts };
  });
  return { names, bars };
}

export function ForecastPanel() {
  const { filter, change } = useFilter();
  const { data, error } = useForecast(filter);
  const zone = useZone();
  if (error || data?.total === 0) return null;
  const { names, bars } = data ? seriesOf(data) : { names: [], bars: [] };
  const spansDays = Date.parse(bars.at(-1)?.to ?? '') - Date.parse(bars[0]?.from ?? '') > 86_400_000;
  const label = (time: string) =>
    formatClock(Date.parse(time), zone).slice(spansDays ? 0 : 11, (data?.intervalMs ?? 0) < 60_000 ? 19 : 16);

  // A selection must not widen the range that is already set, as the outer bars can reach past it.
  const select = (from?: string, to?: string) =>
    change({
      ...(from && !(filter.from && from === bars[0]?.from) && { from }),
      ...(to && !(filter.to && to === bars.at(-1)?.to) && { to }),
    });
  const edge = (side: 'from' | 'to', text: string) => (
    <select
      aria-label={text}
      className="control min-h-7 py-0 text-xs"
      value=""
      onChange={({ target: { value } }) => (side === 'from' ? select(value) : select(undefined, value))}
    >
      <option value="">{text}…</option>
      {bars.map((bar) => (
        <option key={bar.from} value={bar[side]}>
          {label(bar[side])}
        </option>
      ))}
    </select>
  );

  return (
    <section aria-label="Forecast" className="panel space-y-1 px-3 py-2">
      <div className="flex flex-wrap items-center gap-x-3 gap-y-1">
        <h2 className="font-semibold">Coming due</h2>
        <p className="grow text-xs text-muted">
          {data && `per ${formatDuration(data.intervalMs)} · drag to select a range`}
        </p>
        {edge('from', 'Due from')}
        {edge('to', 'Due before')}
      </div>
      <div className="h-28 cursor-crosshair select-none">
        {data && <ForecastPlot names={names} bars={bars} label={label} onSelect={select} />}
      </div>
      <div className="min-h-4">
        <Legend names={names} />
      </div>
    </section>
  );
}
