import type { QueueOutcome } from '@/lib/contract/operations';
import { formatCount } from '@/lib/util/format';

/** What became of the jobs that were queued. Where a library keeps no record of success, it claims none. */
export function Outcome({ outcome, queued }: { outcome: QueueOutcome | undefined; queued: number }) {
  if (!outcome?.followed) return null;
  const { followed, waiting, succeeded, failedAgain, noFailureSeen, errors } = outcome;
  const parts = [
    [waiting, 'waiting or running', 'text-muted'],
    [succeeded, 'succeeded', ''],
    [noFailureSeen, noFailureSeen === 1 ? 'has not failed again' : 'have not failed again', ''],
    [failedAgain, 'failed again', 'font-medium text-danger'],
  ] as const;
  return (
    <div role="group" aria-label="Outcome" className="space-y-0.5 pt-1 text-xs">
      <p>
        {followed < queued && <span className="text-muted">Of {formatCount(followed)} followed: </span>}
        {parts
          .filter(([count]) => count > 0)
          .map(([count, words, look], i) => (
            <span key={words} className={look}>
              {i > 0 && ' · '}
              {formatCount(count)} {words}
            </span>
          ))}
      </p>
      {errors.map(({ type, message }) => (
        <p key={type + message} className="line-clamp-2 text-danger wrap-anywhere">
          {[type, message].filter(Boolean).join(': ')}
        </p>
      ))}
    </div>
  );
}
