import { memo } from 'react';
import { Area, AreaChart, CartesianGrid, Tooltip, XAxis, YAxis } from 'recharts';
import { AXIS, FILLING, GRID, seriesColor, Swatch, TOOLTIP } from '@/components/ui/plot';
import { type TimedWait, timedWaitsOf } from '@/lib/client/configurator/describe';
import { formatRange } from '@/lib/util/format';
import { durationAxis } from './duration-axis';
import type { Previewed } from './use-drafts';

type Band = [least: number, greatest: number];

const PLOTS: Record<string, (step: TimedWait) => Band> = {
  'Wait before each retry; a band is the jitter': (step) => [step.minMs, step.maxMs],
  'Time since the first failure': (step) => [step.elapsedMinMs, step.elapsedMaxMs],
};

export default memo(function WaitPlots({ schedules }: { schedules: Previewed[] }) {
  const steps = schedules.map(({ preview }) => timedWaitsOf(preview));
  const length = Math.max(0, ...steps.map((each) => each.length));
  if (length === 0) return <p className="text-muted">There is no retry to plot.</p>;
  return (
    <div className="flex h-full flex-col gap-2">
      <div className="grid min-h-0 grow grid-rows-2 gap-4 md:grid-cols-2 md:grid-rows-1">
        {Object.entries(PLOTS).map(([title, bandOf]) => {
          const rows = Array.from({ length }, (_, i) => ({
            retry: i + 1,
            bands: steps.map((each) => each[i] && bandOf(each[i])),
          }));
          const most = Math.max(...rows.flatMap(({ bands }) => bands.map((band) => band?.[1] ?? 0)));
          return (
            <figure key={title} className="flex min-h-0 min-w-0 flex-col">
              <figcaption className="text-xs text-muted">{title}</figcaption>
              <div className="min-h-0 grow">
                <AreaChart
                  {...FILLING}
                  aria-label={title}
                  data={rows}
                  margin={{ top: 10, right: 12, bottom: 0, left: 0 }}
                >
                  <CartesianGrid {...GRID} />
                  <XAxis
                    {...AXIS}
                    dataKey="retry"
                    type="number"
                    domain={[1, Math.max(2, length)]}
                    allowDecimals={false}
                    tickCount={Math.min(length, 10)}
                    height={20}
                  />
                  <YAxis {...AXIS} {...durationAxis(most)} width="auto" />
                  <Tooltip
                    {...TOOLTIP}
                    labelFormatter={(retry) => `Retry ${String(retry)}`}
                    formatter={(band) => Array.isArray(band) && formatRange(Number(band[0]), Number(band[1]))}
                  />
                  {schedules.map(({ index, title: name }, i) => (
                    <Area
                      key={index}
                      name={name}
                      dataKey={({ bands }: (typeof rows)[number]) => bands[i]}
                      stroke={seriesColor(index)}
                      strokeWidth={1.5}
                      fill={seriesColor(index)}
                      fillOpacity={0.2}
                      dot={length <= 30 && { r: 2, fillOpacity: 1 }}
                      isAnimationActive={false}
                    />
                  ))}
                </AreaChart>
              </div>
            </figure>
          );
        })}
      </div>
      <ul className="flex flex-wrap gap-x-4 text-xs text-muted">
        {schedules.map(({ index, title }) => (
          <li key={index}>
            <Swatch series={index} /> {title}
          </li>
        ))}
      </ul>
    </div>
  );
});
