import { useMutation, useQuery } from '@tanstack/react-query';
import { useState } from 'react';
import { Button } from '@/components/ui/button';
import { Dialog, DialogButtons } from '@/components/ui/dialog';
import { Notice } from '@/components/ui/states';
import { useNow, useZone } from '@/components/ui/time';
import { newIdempotencyKey } from '@/lib/client/api';
import { useApi, useSession } from '@/lib/client/hooks';
import type { OperationRequest, Selection } from '@/lib/contract/operations';
import { formatDuration, plural } from '@/lib/util/format';
import { ACTION_ENTRIES } from '@/lib/contract/actions';
import { ForceFields } from './force-fields';
import type { Intent } from './intent';
import { TRUNCATED } from './outcome';
import { RescheduleFields } from './reschedule-fields';
import { FIRST_TIMING, readTiming } from './timing';

const MANY_JOBS = 100;

interface ConfirmDialogProps {
  intent: Intent;
  start(request: OperationRequest, idempotencyKey: string): Promise<void>;
  onClose(): void;
}

export function ConfirmDialog({ intent, start, onClose }: ConfirmDialogProps) {
  const { action, jobs, which, area } = intent;
  const { words, risk, settings = {}, offersForce } = ACTION_ENTRIES[action];
  const [api, { undoMs }, zone, now] = [useApi(), useSession(), useZone(), useNow()];
  // One key for the dialog's life, so that confirming again after a lost reply cannot act twice.
  const [key] = useState(newIdempotencyKey);
  const [isPermanent, setPermanent] = useState(false);
  const [force, setForce] = useState(intent.force ?? []);
  const [timing, setTiming] = useState(FIRST_TIMING);
  const selection = useQuery({
    queryKey: ['selection', key],
    queryFn: () => api<Selection>('selections', { method: 'POST', body: jobs }),
    enabled: 'filter' in jobs,
    staleTime: Infinity,
    refetchOnWindowFocus: false,
  });
  const starting = useMutation({
    mutationFn: (request: OperationRequest) => start(request, key),
    onSuccess: onClose,
  });

  const count = 'ids' in jobs ? (intent.count ?? jobs.ids.length) : selection.data?.count;
  const question = words.question(count === undefined ? 'jobs' : plural(count, 'job'));
  const reading = readTiming(timing, zone, now);
  const partlySearched = selection.data?.partlySearched ?? 0;
  const error = selection.error ?? starting.error;

  function confirm() {
    starting.mutate({
      action,
      ...('ids' in jobs ? jobs : { selection: selection.data?.id }),
      ...(isPermanent && { permanent: true }),
      ...(force.length > 0 && { force }),
      ...(settings.dueAt && reading.request),
    });
  }

  return (
    <Dialog title={`${question}?`} onClose={onClose}>
      <form
        className="space-y-4"
        onSubmit={(event) => {
          event.preventDefault();
          confirm();
        }}
      >
        <p className="wrap-anywhere" aria-live="polite">
          {which}{' '}
          {'filter' in jobs && !selection.error && (
            <span className="text-muted">
              {count === undefined
                ? 'Counting them…'
                : count === 0
                  ? 'None is left.'
                  : 'Jobs that arrive from now on are left alone.'}
            </span>
          )}
        </p>
        {selection.data?.truncated && <Notice tone="warning">{TRUNCATED}</Notice>}
        {partlySearched > 0 && (
          <Notice tone="warning">
            The search saw only the start of {plural(partlySearched, 'long job')}, and a word that you
            excluded may come later. To be sure, cancel and tick “Search long jobs whole”.
          </Notice>
        )}
        {settings.dueAt && (
          <RescheduleFields timing={timing} reading={reading} count={count ?? 0} onChange={setTiming} />
        )}
        {settings.permanent && (
          <label className="flex items-center gap-2">
            <input
              type="checkbox"
              checked={isPermanent}
              onChange={(event) => setPermanent(event.target.checked)}
            />
            Permanently: keep no copy, for a Redis that is full
          </label>
        )}
        {offersForce && area === 'dead' && <ForceFields force={force} onChange={setForce} />}
        {(isPermanent || risk === 'final') && <Notice tone="warning">This cannot be undone.</Notice>}
        {settings.permanent && !isPermanent && (
          <Notice>
            You can undo this for {undoMs === 86_400_000 ? '24 hours' : formatDuration(undoMs)}.
          </Notice>
        )}
        {error && <Notice tone="danger">{error.message}</Notice>}
        <DialogButtons onCancel={onClose}>
          <Button
            type="submit"
            look={risk === 'destructive' || risk === 'final' ? 'danger' : 'primary'}
            disabled={!count || starting.isPending || !reading.request}
          >
            {question}
          </Button>
        </DialogButtons>
      </form>
    </Dialog>
  );
}
