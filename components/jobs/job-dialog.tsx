import { type ReactNode, useMemo } from 'react';
import { aboutJob, ActionButtons } from '@/components/actions/action-buttons';
import { useMayAct } from '@/components/actions/intent';
import { CodeBox } from '@/components/ui/code-box';
import { CopyButton } from '@/components/ui/copy-button';
import { Dialog } from '@/components/ui/dialog';
import { Failure, Loading, Message, Notice } from '@/components/ui/states';
import { searchOf } from '@/lib/client/api';
import { useJob } from '@/lib/client/hooks';
import type { JobDetail } from '@/lib/contract/jobs';
import { isProblem } from '@/lib/contract/problem';
import { formatJson } from '@/lib/util/json/format';
import { formatCount } from '@/lib/util/format';
import { Backtrace } from './backtrace';
import { argumentsOf } from './job-cells';
import { JobFacts } from './job-facts';
import { RemainingSchedule } from './remaining-schedule';
import { useOpenJob } from './use-filter';

/** Browsers take seconds to lay out megabytes of text. */
const MOST_SHOWN = 100_000;

/** The job that the page's address names, if any. */
export function JobDialog() {
  const { id, close } = useOpenJob();
  return id && <OpenJob key={id} id={id} onClose={close} />;
}

function OpenJob({ id, onClose }: { id: string; onClose(): void }) {
  const { data: job, error } = useJob(id);
  const isGone = isProblem(error) && error.status === 404;
  return (
    <Dialog place="side" title={job ? job.name || 'Unreadable job' : 'Job'} onClose={onClose}>
      {job && error && (
        <Notice tone="warning">
          {isGone ? 'This job has since run, moved or been removed.' : error.message}
        </Notice>
      )}
      {job && <Detail job={job} isLive={!error} onActed={onClose} />}
      {!job && isGone && (
        <Message title="This job is no longer here">
          It has run, moved to another time or been removed. Search the list for it.
        </Message>
      )}
      {!job && !isGone && (error ? <Failure error={error} /> : <Loading what="the job" />)}
    </Dialog>
  );
}

function Detail({ job, isLive, onActed }: { job: JobDetail; isLive: boolean; onActed(): void }) {
  const mayAct = useMayAct();
  const { error, backtrace, earlierErrors } = job;
  const args = argumentsOf(job);
  const payload = useMemo(() => formatJson(args), [args]);
  const errorText = [error?.type, error?.message].filter(Boolean).join(': ');
  return (
    <>
      <div className="flex flex-wrap gap-2">
        {mayAct(job.server) && <ActionButtons {...aboutJob(job)} disabled={!isLive} onStarted={onActed} />}
        <CopyButton
          what="link"
          text={() => location.origin + location.pathname + searchOf({ job: job.id })}
        />
        <CopyButton what="id" text={() => job.id} />
      </div>
      {job.note && <Notice tone="warning">{job.note}</Notice>}
      <JobFacts job={job} />
      {error && (
        <Part title="Error" tools={<CopyButton what="error" text={() => errorText} />}>
          <CodeBox label="Error">{shortened(errorText) || 'The error had no message.'}</CodeBox>
        </Part>
      )}
      <Part
        title={job.state === 'unreadable' ? 'Stored text' : 'Arguments'}
        tools={<CopyButton what="arguments" text={() => args} />}
      >
        <CodeBox label="Arguments">{shortened(payload)}</CodeBox>
      </Part>
      {job.displayArgsJson && (
        <details>
          <summary className="cursor-pointer py-1 font-semibold">The job as stored</summary>
          <CodeBox label="Stored arguments">{shortened(formatJson(job.argsJson))}</CodeBox>
        </details>
      )}
      {backtrace.length > 0 && (
        <Part title="Backtrace" tools={<CopyButton what="backtrace" text={() => backtrace.join('\n')} />}>
          <Backtrace frames={backtrace} />
        </Part>
      )}
      {earlierErrors.length > 0 && (
        <Part title="Earlier errors, oldest first">
          {earlierErrors.map(({ type, message, backtrace: frames }, i) => (
            <details key={i}>
              <summary className="cursor-pointer truncate py-1">
                {[type, message.slice(0, 500)].filter(Boolean).join(': ')}
              </summary>
              <Backtrace frames={frames} />
            </details>
          ))}
        </Part>
      )}
      {(job.schedule || job.customBackoff) && (
        <Part title="Remaining schedule">
          <RemainingSchedule job={job} />
        </Part>
      )}
    </>
  );
}

const shortened = (text: string) =>
  text.length > MOST_SHOWN
    ? `${text.slice(0, MOST_SHOWN)}\n… ${formatCount(text.length - MOST_SHOWN)} more characters; Copy takes them all.`
    : text;

function Part({ title, tools, children }: { title: string; tools?: ReactNode; children: ReactNode }) {
  return (
    <section className="space-y-1.5">
      <div className="flex items-center justify-between">
        <h3 className="font-semibold">{title}</h3>
        {tools}
      </div>
      {children}
    </section>
  );
}
