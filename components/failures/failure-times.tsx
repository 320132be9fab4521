import { Relative } from '@/components/ui/time';
import type { Group } from '@/lib/contract/jobs';

/** The earliest or latest of its jobs' last failures, as exactly as the library keeps it. */
export function FailureTime({ cause, end }: { cause: Group; end: 'first' | 'last' }) {
  const exact = end === 'first' ? cause.firstFailedAt : cause.lastFailedAt;
  const [started, text] = [cause.attemptStarts?.[end], cause.failedAtTexts?.[end]];
  if (exact) return <Relative time={exact} />;
  if (started) {
    return (
      <span title="The library keeps only when the attempt began.">
        about <Relative time={started} />
      </span>
    );
  }
  return text ? (
    <span title="By the worker’s clock, whose zone is not recorded.">{text}</span>
  ) : (
    'not recorded'
  );
}

export function FailureTimes({ cause }: { cause: Group }) {
  return (
    <dl className="grid grid-cols-[auto_1fr] gap-x-2 text-xs leading-5">
      {(['first', 'last'] as const).map((end) => (
        <div key={end} className="contents">
          <dt className="text-muted">{end}</dt>
          <dd className="truncate">
            <FailureTime cause={cause} end={end} />
          </dd>
        </div>
      ))}
    </dl>
  );
}
