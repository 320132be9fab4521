import dynamic from 'next/dynamic';
import { parseAsString, useQueryStates } from 'nuqs';
import { SelectField, TextField } from '@/components/ui/field';
import { Section } from '@/components/ui/headings';
import { Legend } from '@/components/ui/plot';
import type { StormSeries } from '@/lib/client/configurator/storm-series';
import { formatCount, formatDuration } from '@/lib/util/format';
import type { Previewed } from './use-drafts';
import { useStorm } from './use-storm';

const StormPlot = dynamic(() => import('./storm-plot'), { ssr: false });

const INPUTS = {
  jobs: { label: 'Jobs that fail together', least: 1, most: 100_000 },
  capacity: { label: 'The service handles, a second', least: 1, most: 1_000_000 },
  seed: { label: 'Random seed', least: 0, most: 1_000_000_000 },
};
const PARSERS = {
  jobs: parseAsString.withDefault('10000'),
  capacity: parseAsString.withDefault('100'),
  seed: parseAsString.withDefault('1'),
  simulate: parseAsString.withDefault('0'),
};
type InputName = keyof typeof INPUTS;

export function StormPanel({ schedules }: { schedules: Previewed[] }) {
  const [texts, setTexts] = useQueryStates(PARSERS);
  const valueOf = (name: InputName) => {
    const value = Number(texts[name].trim().replace(/[,_ ](?=\d{3}\b)|_/g, '') || NaN);
    return Number.isInteger(value) && value >= INPUTS[name].least && value <= INPUTS[name].most ? value : NaN;
  };
  const storm = { jobs: valueOf('jobs'), capacity: valueOf('capacity'), seed: valueOf('seed') };
  const chosen = schedules.find(({ index }) => String(index) === texts.simulate) ?? schedules[0];
  const isValid = Boolean(chosen) && !Object.values(storm).some(Number.isNaN);
  const { comparison, isBusy } = useStorm(chosen?.schedule, isValid ? storm : undefined);

  const figure = (title: string, series: StormSeries) => (
    <figure className="min-w-0 space-y-1">
      <figcaption>
        <span className="font-medium">{title}</span>
        <span className="block text-xs text-muted">
          Peak load {formatCount(series.peakLoad)} a second ·{' '}
          {series.unfinished > 0 ? 'not drained after' : 'drains in'}{' '}
          {formatDuration(series.drainSeconds * 1000)} · {formatCount(series.successes)} succeed ·{' '}
          {formatCount(series.giveUps)} give up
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
        {(Object.keys(INPUTS) as InputName[]).map((name) => (
          <TextField
            key={name}
            label={INPUTS[name].label}
            value={texts[name]}
            error={
              Number.isNaN(storm[name])
                ? `A whole number from ${INPUTS[name].least} to ${formatCount(INPUTS[name].most)}.`
                : undefined
            }
            onChange={(text) => void setTexts({ [name]: text })}
          />
        ))}
        {schedules.length > 1 && (
          <SelectField
            label="Schedule to simulate"
            value={String(chosen?.index)}
            options={schedules.map(({ index, title }) => [String(index), title])}
            onChange={(simulate) => void setTexts({ simulate })}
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
