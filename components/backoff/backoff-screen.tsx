'use client';

import dynamic from 'next/dynamic';
import { useQueryState } from 'nuqs';
import { useDeferredValue, useState } from 'react';
import { Button } from '@/components/ui/button';
import { CopyButton } from '@/components/ui/copy-button';
import { ScreenHeading, Section } from '@/components/ui/headings';
import { Notice } from '@/components/ui/states';
import { DEFAULT_DIALECT } from '@/lib/backoff/dialects/registry';
import { type Draft, encodeDrafts, MOST_SCHEDULES } from '@/lib/client/configurator/draft';
import { presetAt } from '@/lib/client/configurator/presets';
import { OutagePanel } from './outage-panel';
import { PoliciesPanel } from './policies-panel';
import { ReplaceDialog } from './replace-dialog';
import { ScheduleForm } from './schedule-form';
import { ScheduleResult } from './schedule-result';
import { StormPanel } from './storm-panel';
import { letterOf, useDrafts } from './use-drafts';

const WaitPlots = dynamic(() => import('./wait-plots'), { ssr: false });
const COLUMNS = ['', 'lg:grid-cols-2', 'lg:grid-cols-3'];

/** Chat programs end a link at a bracket, so this one has them all encoded. */
const shareLink = (changes: Record<string, string>) => {
  const search = new URLSearchParams({
    ...Object.fromEntries(new URLSearchParams(location.search)),
    ...changes,
  });
  return `${location.origin}${location.pathname}?${search}`;
};

export function BackoffScreen() {
  const { drafts, readings, previewed, isLinkBroken, isExample, setDrafts } = useDrafts();
  const [waiting, setWaiting] = useState<Draft>();
  const [, setSimulated] = useQueryState('simulate');
  function place(draft: Draft, index: number) {
    setDrafts(drafts.toSpliced(index, 1, draft), 'push');
    void setSimulated(String(index));
    setWaiting(undefined);
    document.getElementById('schedules')?.scrollIntoView();
  }
  /** Beside what has been typed, and never over it without asking. */
  const open = (draft: Draft) =>
    drafts.length < MOST_SCHEDULES ? place(draft, isExample ? 0 : drafts.length) : setWaiting(draft);
  // Plots and long tables follow a keystroke without holding up the next.
  const shown = useDeferredValue(previewed);
  const isComparing = drafts.length > 1;

  const forms = drafts.map((draft, i) => (
    <ScheduleForm
      key={i}
      index={i}
      draft={draft}
      errors={readings[i]?.errors ?? {}}
      onChange={(changed) => setDrafts(drafts.with(i, changed))}
      onFill={(pasted) => setDrafts(drafts.with(i, pasted), 'push')}
      onRemove={isComparing ? () => setDrafts(drafts.toSpliced(i, 1), 'push') : undefined}
    />
  ));
  const results = drafts.map((_, i) => {
    const result = shown.find(({ index }) => index === i);
    return (
      <Section key={i} title={isComparing ? `Preview ${letterOf(i)}` : 'Preview'}>
        {result ? (
          <ScheduleResult {...result} />
        ) : (
          <p className="text-muted">Correct the marked settings to see this schedule.</p>
        )}
      </Section>
    );
  });
  const plots = (
    <Section title="Waits and elapsed time">
      <div className="h-[28rem] md:h-60">
        <WaitPlots schedules={shown} />
      </div>
    </Section>
  );

  return (
    <>
      <ScreenHeading title="Backoff" about="See what your retry settings will do before an outage shows you.">
        <CopyButton what="link" text={() => shareLink({ schedules: encodeDrafts(drafts) })} />
        <Button
          small
          disabled={drafts.length >= MOST_SCHEDULES}
          onClick={() =>
            setDrafts([...drafts, presetAt(drafts[0]?.dialect ?? DEFAULT_DIALECT, drafts.length)])
          }
        >
          Add a schedule to compare
        </Button>
      </ScreenHeading>
      {isLinkBroken && (
        <Notice tone="warning">
          The settings in this link are cut off or damaged, so an example is shown instead.
        </Notice>
      )}
      <OutagePanel schedules={shown} dialect={drafts[0]?.dialect ?? DEFAULT_DIALECT} onOpen={open} />
      <div
        id="schedules"
        className={`grid scroll-mt-3 gap-3 ${isComparing ? COLUMNS[drafts.length - 1] : 'lg:grid-cols-[26rem_1fr]'}`}
      >
        {forms}
        {!isComparing && (
          <div className="grid min-w-0 content-start gap-3">
            {results}
            {plots}
          </div>
        )}
      </div>
      {isComparing && plots}
      {isComparing && <div className={`grid gap-3 ${COLUMNS[drafts.length - 1]}`}>{results}</div>}
      <StormPanel schedules={shown} />
      <PoliciesPanel onLoad={open} />
      {waiting && (
        <ReplaceDialog onReplace={(index) => place(waiting, index)} onClose={() => setWaiting(undefined)} />
      )}
    </>
  );
}
