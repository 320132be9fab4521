import dynamic from 'next/dynamic';
import { useQueryState } from 'nuqs';
import { SelectField, TextField } from '@/components/ui/field';
import { Section } from '@/components/ui/headings';
import { Legend } from '@/components/ui/plot';
import type { StormSeries } from '@/lib/client/configurator/storm-series';
import { formatCount, formatDuration, formatRate, plural } from '@/lib/util/format';
import type { Previewed } from './use-drafts';
import { useThread } from './use-thread';
import { useWishes } from './use-wishes';

const StormPlot = dynamic(() => import('./storm-plot'), { ssr: false });

export function StormPanel({ schedules }: { schedules: Previewed[] }) {
  const [simulated, setSimulated] = useQueryState('simulate');
  const { storm, field } = useWishes();
  const chosen = schedules.find(({ index }) => String(index) === simulated) ?? schedules[0];
  const isValid = Boolean(chosen && storm);
  const { result: comparison, isBusy } = useThread(
    'compareStorms',
    chosen && storm && [chosen.schedule, storm],
  );

  const figure = (title: string, series: StormSeries) => (
    <figure className="min-w-0 space-y-1">
      <figcaption>
        <span className="font-medium">{title}</span>
        <span className="block text-xs text-muted">
          {formatCount(series.successes)} succeed · {formatCount(series.lostToOutage)} give up in the outage
          {series.giveUps > series.lostToOutage &&
            ` · ${formatCount(series.giveUps - series.lostToOutage)} give up in the rush after it`}
          {series.peakLoad > 0 &&
            ` · peak load ${formatRate(series.peakLoad)} after it · ${series.unfinished > 0 ? 'not drained after' : 'drains in'} ${formatDuration(series.drainSeconds * 1000)}`}
          {series.unfinished > 0 && ` · ${formatCount(series.unfinished)} go on past 1,000 retries`}
        </span>
      </figcaption>
      <div className="h-48">
        <StormPlot title={title} points={series.points} />
      </div>
    </figure>
  );

  return (
    <Section
      title="Storm simulation"
      tools={<span className="text-xs text-muted">{isBusy && 'Simulating…'}</span>}
    >
      <div className="grid gap-3 sm:grid-cols-2 lg:grid-cols-4">
        <p className="text-muted sm:col-span-2">
          {storm &&
            `${plural(storm.jobs, 'job')} fail together. The service is down for ${formatDuration(storm.outageMs)}, and then handles ${formatRate(storm.capacity)}.`}
        </p>
        <TextField label="Random seed" {...field('seed')} />
        {schedules.length > 1 && (
          <SelectField
            label="Schedule to simulate"
            value={String(chosen?.index)}
            options={schedules.map(({ index, title }) => [String(index), title])}
            onChange={(simulate) => void setSimulated(simulate)}
          />
        )}
      </div>
      <div className="min-h-68 space-y-2" aria-busy={isBusy}>
        {comparison ? (
          <>
            <div className="grid gap-4 md:grid-cols-2">
              {figure('Without jitter', comparison.without)}
              {figure(
                comparison.isJitterAdded ? 'If it had 50% jitter' : 'With its jitter',
                comparison.withJitter,
              )}
            </div>
            <div className="flex flex-wrap justify-between gap-2 text-xs text-muted">
              <Legend names={['Arrivals', 'Give-ups', 'Successes']} />
              <p>
                Jobs a second, each plot on its own scale; a wide step shows its busiest second. Arrivals over
                the capacity fail again.
              </p>
            </div>
          </>
        ) : (
          !isBusy && (
            <p className="text-muted">
              {isValid
                ? 'The simulation could not run. Try fewer jobs, or reload.'
                : 'Correct the marked fields to run the simulation.'}
            </p>
          )
        )}
      </div>
    </Section>
  );
}
