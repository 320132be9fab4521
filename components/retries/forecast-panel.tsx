import dynamic from 'next/dynamic';
import { useState } from 'react';
import { useFilter } from '@/components/jobs/use-filter';
import { Button } from '@/components/ui/button';
import { Legend, SERIES_COUNT } from '@/components/ui/plot';
import { useZone } from '@/components/ui/time';
import { useForecast, useSources } from '@/lib/client/hooks';
import type { Forecast, Sources } from '@/lib/contract/jobs';
import { formatClock, formatClockRange, formatCount, formatDuration } from '@/lib/util/format';

const ForecastPlot = dynamic(() => import('./forecast-plot'), { ssr: false });
const OTHERS = SERIES_COUNT - 1;

/** The queues that have a colour of their own. They are chosen among all jobs, so that no filter changes them. */
function colouredQueues(sources: Sources['sources']): (string | null)[] {
  const totals = new Map<string | null, number>();
  for (const { name, counts } of sources.flatMap(({ queues }) => queues))
    totals.set(name, (totals.get(name) ?? 0) + counts.retrying + counts.scheduled);
  return [...totals]
    .sort((a, b) => b[1] - a[1])
    .slice(0, OTHERS)
    .map(([queue]) => queue)
    .sort();
}

function seriesOf({ intervals }: Forecast, coloured: (string | null)[]) {
  const present = [...new Set(intervals.flatMap(({ queues }) => queues.map(({ queue }) => queue)))];
  const colourOf = (queue: string | null) => (coloured.includes(queue) ? coloured.indexOf(queue) : OTHERS);
  const series = [...new Set(present.map(colourOf))].sort();
  const names = series.map((colour) => {
    const [queue, another] = present.filter((each) => colourOf(each) === colour);
    return another === undefined ? (queue ?? 'no queue') : 'other queues';
  });
  const bars = intervals.map(({ from, to, queues }) => ({
    from,
    to,
    counts: series.map((colour) =>
      queues.reduce((sum, { queue, count }) => sum + (colourOf(queue) === colour ? count : 0), 0),
    ),
  }));
  return { names, series, bars };
}

export function ForecastPanel() {
  const { filter, change } = useFilter();
  const { data, error } = useForecast(filter);
  const [zone, sources] = [useZone(), useSources().data?.sources ?? []];
  const [isOpen, setOpen] = useState(false);
  if (error || data?.total === 0) return null;
  const { names, series, bars } = data
    ? seriesOf(data, colouredQueues(sources))
    : { names: [], series: [], bars: [] };
  const [start = '', end = ''] = [bars[0]?.from, bars.at(-1)?.to];
  const dayOf = (time: string) => time && formatClock(Date.parse(time), zone).slice(0, 10);
  const spansDays = dayOf(start) !== dayOf(end);
  const label = (time: string) =>
    formatClock(Date.parse(time), zone).slice(spansDays ? 5 : 11, (data?.intervalMs ?? 0) < 60_000 ? 19 : 16);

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

  const outside = (count: number, words: string, range: { from: string } | { to: string }) =>
    count > 0 && (
      <button type="button" className="link text-xs" onClick={() => change(range)}>
        {formatCount(count)} {words}
      </button>
    );
  const onPhone = isOpen ? '' : 'max-sm:hidden';

  return (
    <section aria-label="Forecast" className="panel space-y-1 px-3 py-2">
      <div className="flex flex-wrap items-center gap-x-3 gap-y-1">
        <h2 className="font-semibold max-sm:grow">Coming due</h2>
        <span className="sm:hidden">
          <Button small look="quiet" aria-expanded={isOpen} onClick={() => setOpen(!isOpen)}>
            {isOpen ? 'Hide the chart' : 'Show the chart'}
          </Button>
        </span>
        <p className={`grow text-xs text-muted max-sm:basis-full ${onPhone}`}>
          {data &&
            start &&
            `${formatClockRange(Date.parse(start), Date.parse(end), zone)} · per ${formatDuration(data.intervalMs)} · drag to select a range`}
        </p>
        <div className={`flex gap-3 ${onPhone}`}>
          {edge('from', 'Due from')}
          {edge('to', 'Due before')}
        </div>
      </div>
      <div className={`h-24 ${onPhone}`}>
        {data && <ForecastPlot names={names} series={series} bars={bars} label={label} onSelect={select} />}
      </div>
      <div className={`flex min-h-4 items-start justify-between gap-3 ${onPhone}`}>
        <Legend names={names} series={series} />
        <div className="flex shrink-0 gap-3">
          {outside(data?.earlier ?? 0, 'earlier', { to: start })}
          {outside(data?.later ?? 0, 'later', { from: end })}
        </div>
      </div>
    </section>
  );
}
