import { useState } from 'react';
import {
  Bar,
  BarChart,
  CartesianGrid,
  type MouseHandlerDataParam,
  ReferenceArea,
  Tooltip,
  XAxis,
  YAxis,
} from 'recharts';
import { AXIS, FILLING, GRID, seriesColor, TOOLTIP } from '@/components/ui/plot';
import { formatCount } from '@/lib/util/format';

interface Interval {
  from: string;
  to: string;
  counts: number[];
}

interface ForecastPlotProps {
  names: string[];
  bars: Interval[];
  label(time: string): string;
  onSelect(from: string, to: string): void;
}

export default function ForecastPlot({ names, bars, label, onSelect }: ForecastPlotProps) {
  const [drag, setDrag] = useState<[Interval, Interval]>();
  const barAt = ({ activeLabel }: MouseHandlerDataParam) => bars.find(({ from }) => from === activeLabel);
  const [first, last] = drag?.toSorted((a, b) => a.from.localeCompare(b.from)) ?? [];
  const finish = () => {
    if (first && last) onSelect(first.from, last.to);
    setDrag(undefined);
  };
  return (
    <BarChart
      {...FILLING}
      aria-label="Jobs coming due over time"
      data={bars}
      margin={{ top: 6, right: 8, bottom: 0, left: 0 }}
      barCategoryGap={1}
      onMouseDown={(point) => {
        const bar = barAt(point);
        if (bar) setDrag([bar, bar]);
      }}
      onMouseMove={(point) => setDrag((ends) => ends && [ends[0], barAt(point) ?? ends[1]])}
      onMouseUp={finish}
      onMouseLeave={finish}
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
          fill={seriesColor(i)}
          maxBarSize={64}
          isAnimationActive={false}
        />
      ))}
      {first && last && (
        <ReferenceArea x1={first.from} x2={last.from} fill="var(--color-accent)" fillOpacity={0.2} />
      )}
    </BarChart>
  );
}
