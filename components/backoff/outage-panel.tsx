import { parseAsBoolean, useQueryState } from 'nuqs';
import { useMemo } from 'react';
import { Badge, type Tone } from '@/components/ui/badge';
import { Button } from '@/components/ui/button';
import { TextField } from '@/components/ui/field';
import { Section } from '@/components/ui/headings';
import type { Dialect } from '@/lib/backoff/dialects/registry';
import { judgeOutage, type OutageVerdict } from '@/lib/backoff/outage';
import { cureOf, verdictOf } from '@/lib/client/configurator/describe';
import type { Draft } from '@/lib/client/configurator/draft';
import { AdvicePanel } from './advice-panel';
import { letterOf, type Previewed } from './use-drafts';
import { useWishes } from './use-wishes';

const VERDICTS: Record<OutageVerdict['survives'], [Tone, string]> = {
  certain: ['accent', 'Survives'],
  maybe: ['warning', 'May not survive'],
  never: ['danger', 'Never survives'],
  unknown: ['neutral', 'Unknown'],
};

function rowOf({ index, schedule, preview, isInDoubt }: Previewed, outageMs: number, longestWaitMs: number) {
  const verdict = judgeOutage(schedule, outageMs);
  const sentences = [
    isInDoubt && 'Its settings may not be yours.',
    verdictOf(`Schedule ${letterOf(index)}`, verdict),
    verdict.survives === 'never' && `The job then goes to ${preview.destination}.`,
    verdict.survives !== 'certain' && cureOf(schedule, outageMs),
    (verdict.afterRecovery?.maxMs ?? 0) > longestWaitMs && 'That can be longer than you would wait.',
  ];
  const badge: [Tone, string] = isInDoubt ? ['neutral', 'Not certain'] : VERDICTS[verdict.survives];
  return { index, badge, text: sentences.filter(Boolean).join(' ') };
}

interface OutagePanelProps {
  schedules: Previewed[];
  /** The library to suggest settings for. */
  dialect: Dialect;
  onOpen(draft: Draft): void;
}

export function OutagePanel({ schedules, dialect, onOpen }: OutagePanelProps) {
  const { outageMs, wishes, field } = useWishes();
  const [isAdvising, setAdvising] = useQueryState('suggest', parseAsBoolean.withDefault(false));
  const longestWaitMs = wishes?.longestWaitMs ?? Infinity;
  const verdicts = useMemo(
    () => (outageMs === undefined ? [] : schedules.map((each) => rowOf(each, outageMs, longestWaitMs))),
    [outageMs, longestWaitMs, schedules],
  );
  const toggle = (
    <Button
      small
      look={isAdvising ? undefined : 'primary'}
      aria-expanded={isAdvising}
      onClick={() => void setAdvising(!isAdvising)}
    >
      {isAdvising ? 'Hide the suggestion' : 'Suggest settings'}
    </Button>
  );
  return (
    <Section title="Outage" tools={toggle}>
      <div className="grid grid-cols-2 items-end gap-3 lg:grid-cols-4">
        <TextField label="Outage to survive" {...field('outage')} />
        <TextField label="Longest wait after it" {...field('wait')} />
        <TextField label="Jobs that fail together" {...field('jobs')} />
        <TextField label="Service capacity a second" {...field('capacity')} />
      </div>
      <ul className="space-y-2" aria-live="polite">
        {verdicts.map(({ index, badge: [tone, word], text }) => (
          <li key={index}>
            <Badge tone={tone}>{word}</Badge> {text}
          </li>
        ))}
      </ul>
      {isAdvising && <AdvicePanel dialect={dialect} wishes={wishes} onOpen={onOpen} />}
    </Section>
  );
}
