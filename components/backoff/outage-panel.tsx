import { useQueryState } from 'nuqs';
import { useMemo } from 'react';
import { Badge, type Tone } from '@/components/ui/badge';
import { TextField } from '@/components/ui/field';
import { Section } from '@/components/ui/headings';
import { messageOf } from '@/lib/contract/problem';
import { judgeOutage, type OutageVerdict } from '@/lib/backoff/outage';
import { verdictOf } from '@/lib/client/configurator/describe';
import { parseMilliseconds } from '@/lib/util/duration';
import type { Previewed } from './use-drafts';

const VERDICTS: Record<OutageVerdict['survives'], [Tone, string]> = {
  certain: ['accent', 'For certain'],
  maybe: ['warning', 'Maybe'],
  never: ['danger', 'Never'],
  unknown: ['neutral', 'Unknown'],
};

export function OutagePanel({ schedules }: { schedules: Previewed[] }) {
  const [text, setText] = useQueryState('outage', { defaultValue: '15 min' });
  const { verdicts = [], error } = useMemo(() => {
    try {
      const outageMs = parseMilliseconds(text);
      return {
        verdicts: schedules.map(({ title, schedule }) => ({
          title,
          verdict: judgeOutage(schedule, outageMs),
        })),
      };
    } catch (thrown) {
      return { error: messageOf(thrown) };
    }
  }, [text, schedules]);
  return (
    <Section title="Outage">
      <div className="grid items-center gap-x-8 gap-y-3 md:grid-cols-[18rem_1fr]">
        <TextField
          label="Survives an outage of"
          help="From the job’s first failure. A bare number is seconds."
          error={error}
          value={text}
          onChange={setText}
        />
        <ul className="space-y-2" aria-live="polite">
          {verdicts.map(({ title, verdict }) => (
            <li key={title}>
              <Badge tone={VERDICTS[verdict.survives][0]}>{VERDICTS[verdict.survives][1]}</Badge>{' '}
              <span className="font-medium">{title}.</span> {verdictOf(verdict)}
            </li>
          ))}
        </ul>
      </div>
    </Section>
  );
}
