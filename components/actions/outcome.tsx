import { useMutation, useQueryClient } from '@tanstack/react-query';
import { Button } from '@/components/ui/button';
import { useNow } from '@/components/ui/time';
import { useApi, useSession } from '@/lib/client/hooks';
import { isSkipReason, type Operation, SKIP_REASONS } from '@/lib/contract/operations';
import { formatCount, plural } from '@/lib/util/format';
import { ACTION_ENTRIES, isAction } from '@/lib/contract/actions';
import { useAct } from './intent';

export const TRUNCATED =
  'Truncated: matching jobs past the --max-jobs limit, or on a server that is down, are left out. Repeat it to reach more of them.';

/** How many jobs an operation did, and why any were skipped. */
export function Outcome({ operation }: { operation: Operation }) {
  const { action, status, total, done, skipped, skippedBy, warnedBy, truncated, error } = operation;
  const { libraries } = useSession();
  const inWords = (list: 'skipReasons' | 'warnings', name: string) =>
    libraries.find((library) => Object.hasOwn(library[list], name))?.[list][name] ?? name;
  if (!isAction(action)) return null;
  if (total === 0 && !truncated)
    return <p className="font-medium">No job was left to {action.replace('-', ' ')}</p>;
  return (
    <div className="min-w-0 space-y-1 wrap-anywhere">
      <p className="font-medium">
        {ACTION_ENTRIES[action].words.done} {done !== total && `${formatCount(done)} of `}
        {plural(total, 'job')}
        {status === 'cancelled' && ', then cancelled'}
        {status === 'failed' && ', then failed'}
      </p>
      {status === 'running' && (
        <progress aria-label="Progress" className="block h-2 w-full" max={total} value={done + skipped} />
      )}
      {Object.entries(skippedBy).map(([reason, count]) => (
        <p key={reason} className="text-xs text-warning">
          {formatCount(count)} skipped:{' '}
          {isSkipReason(reason) ? SKIP_REASONS[reason] : inWords('skipReasons', reason)}
        </p>
      ))}
      {Object.entries(warnedBy).map(([warning, count]) => (
        <p key={warning} className="text-xs text-warning">
          {formatCount(count)} with a warning: {inWords('warnings', warning)}
        </p>
      ))}
      {truncated && <p className="text-xs text-warning">{TRUNCATED}</p>}
      {error && <p className="text-xs text-danger">{error}</p>}
    </div>
  );
}

/** Cancel while an operation runs, and Undo while its discarded jobs are kept. */
export function OperationButton({ operation, onUndone }: { operation: Operation; onUndone?(): void }) {
  const [api, act, now, queryClient, { restriction }] = [
    useApi(),
    useAct(),
    useNow(),
    useQueryClient(),
    useSession(),
  ];
  const { id, status, done, undoUntil } = operation;
  const cancelling = useMutation({
    mutationFn: () => api(`operations/${id}/cancel`, { method: 'POST' }),
    onSuccess: () => queryClient.invalidateQueries({ queryKey: ['operations'] }),
  });
  if (restriction) return null;
  if (status === 'running') {
    return (
      <Button
        small
        disabled={cancelling.isPending}
        title={cancelling.error?.message}
        onClick={() => cancelling.mutate()}
      >
        {cancelling.error ? 'Cancel again' : 'Cancel'}
      </Button>
    );
  }
  if (done === 0 || !undoUntil || Date.parse(undoUntil) < now) return null;
  const jobs = { filter: { state: 'discarded', operation: id } };
  return (
    <Button
      small
      onClick={({ detail }) => detail < 2 && act({ action: 'restore', jobs, which: '', onStarted: onUndone })}
    >
      Undo
    </Button>
  );
}
