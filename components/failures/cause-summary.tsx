import type { ReactNode } from 'react';
import { ActionButtons } from '@/components/actions/action-buttons';
import { useMayAct } from '@/components/actions/intent';
import { JobLink } from '@/components/jobs/job-cells';
import type { UrlFilter } from '@/components/jobs/use-filter';
import { CodeBox } from '@/components/ui/code-box';
import { Section } from '@/components/ui/headings';
import { Time } from '@/components/ui/time';
import type { Area } from '@/lib/contract/filter';
import type { GroupDetail } from '@/lib/contract/jobs';
import { plural } from '@/lib/util/format';

interface CauseSummaryProps {
  cause: GroupDetail;
  area: Area;
  filter: UrlFilter;
  /** Its jobs in words, for an action's dialog. */
  which: string;
  isOutdated: boolean;
}

export function CauseSummary({ cause, area, filter, which, isOutdated }: CauseSummaryProps) {
  const mayAct = useMayAct();
  const time = (at: string | null, asStored?: string) =>
    at ? (
      <Time time={at} />
    ) : asStored ? (
      <>
        {asStored} <span className="text-xs text-muted">by the worker’s clock</span>
      </>
    ) : (
      <span className="text-muted">Not recorded</span>
    );
  const examples = cause.examples.filter(
    ({ error }, i, all) =>
      error?.message &&
      error.message !== cause.pattern &&
      all.findIndex((job) => job.error?.message === error.message) === i,
  );
  return (
    <Section
      title={
        plural(cause.count, area === 'dead' ? 'dead job' : 'retrying job') +
        (cause.complete ? '' : ' read so far')
      }
      tools={
        mayAct(filter.server) && (
          <ActionButtons area={area} disabled={isOutdated} jobs={{ filter }} which={which} />
        )
      }
    >
      <CodeBox label="Pattern">{cause.pattern || 'No error message was kept.'}</CodeBox>
      <dl className="grid gap-x-8 gap-y-2 sm:grid-cols-[auto_auto_auto] sm:justify-start">
        <Fact name="First failure">{time(cause.firstFailedAt, cause.failedAtTexts?.first)}</Fact>
        <Fact name="Last failure">{time(cause.lastFailedAt, cause.failedAtTexts?.last)}</Fact>
        {area === 'pending' && <Fact name="Next due">{time(cause.nextDueAt)}</Fact>}
      </dl>
      {examples.length > 0 && (
        <dl>
          <Fact name="Examples">
            {examples.slice(0, 3).map(({ id, error }) => (
              <code key={id} className="block truncate text-xs leading-5">
                <JobLink id={id}>{error?.message}</JobLink>
              </code>
            ))}
          </Fact>
        </dl>
      )}
    </Section>
  );
}

function Fact({ name, children }: { name: string; children: ReactNode }) {
  return (
    <div className="min-w-0">
      <dt className="text-xs text-muted">{name}</dt>
      <dd>{children}</dd>
    </div>
  );
}
