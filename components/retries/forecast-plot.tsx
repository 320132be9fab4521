import { type PointerEvent, useState } from 'react';
import { Bar, BarChart, CartesianGrid, ReferenceArea, Tooltip, XAxis, YAxis } from 'recharts';
import { AXIS, FILLING, GRID, seriesColor, TOOLTIP } from '@/components/ui/plot';
import { formatCount } from '@/lib/util/format';

interface Interval {
  from: string;
  to: string;
  counts: number[];
}

interface ForecastPlotProps {
  names: string[];
  /** Each name's colour. */
  series: number[];
  bars: Interval[];
  label(time: string): string;
  onSelect(from: string, to: string): void;
}

const inOrder = (ends: Interval[] = []) => ends.toSorted((a, b) => a.from.localeCompare(b.from));

export default function ForecastPlot({ names, series, bars, label, onSelect }: ForecastPlotProps) {
  const [drag, setDrag] = useState<[Interval, Interval]>();
  // Recharts says which bar is under a mouse, but not which is under a finger that has just come down.
  const barAt = ({ currentTarget, clientX }: PointerEvent) => {
    const { left = 0, width = 1 } =
      currentTarget.querySelector('.recharts-cartesian-grid')?.getBoundingClientRect() ?? {};
    return bars[Math.min(bars.length - 1, Math.max(0, Math.floor((bars.length * (clientX - left)) / width)))];
  };
  const [first, last] = inOrder(drag);
  const finish = (event: PointerEvent) => {
    // After a quick swipe the last move may not have been rendered yet.
    const [from, to] = inOrder(drag && [drag[0], barAt(event) ?? drag[1]]);
    if (from && to) onSelect(from.from, to.to);
    setDrag(undefined);
  };
  return (
    <div
      className="h-full cursor-crosshair touch-pan-y select-none"
      onPointerDown={(event) => {
        const bar = event.button === 0 && barAt(event);
        if (bar) setDrag([bar, bar]);
      }}
      onPointerMove={(event) => drag && setDrag([drag[0], barAt(event) ?? drag[1]])}
      onPointerUp={finish}
      onPointerLeave={(event) => event.pointerType !== 'touch' && finish(event)}
      onPointerCancel={() => setDrag(undefined)}
    >
      <BarChart
        {...FILLING}
        aria-label="Jobs coming due over time"
        data={bars}
        margin={{ top: 6, right: 8, bottom: 0, left: 0 }}
        barCategoryGap={1}
      >
        <CartesianGrid {...GRID} />
        <XAxis {...AXIS} dataKey="from" tickFormatter={label} minTickGap={40} height={20} />
        <YAxis {...AXIS} allowDecimals={false} width="auto" tickCount={3} tickFormatter={formatCount} />
        <Tooltip
          {...TOOLTIP}
          wrapperStyle={{ zIndex: 5 }}
          cursor={{ fill: 'var(--color-inset)' }}
          labelFormatter={(from) => label(String(from))}
        />
        {names.map((name, i) => (
          <Bar
            key={i}
            name={name}
            dataKey={({ counts }: Interval) => counts[i] || null}
            stackId="due"
            fill={seriesColor(series[i] ?? i)}
            maxBarSize={64}
            isAnimationActive={false}
          />
        ))}
        {first && last && (
          <ReferenceArea x1={first.from} x2={last.from} fill="var(--color-accent)" fillOpacity={0.2} />
        )}
      </BarChart>
    </div>
  );
}
