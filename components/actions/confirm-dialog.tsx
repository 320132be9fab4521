import { useMutation, useQuery } from '@tanstack/react-query';
import { useState } from 'react';
import { Button } from '@/components/ui/button';
import { Dialog, DialogButtons } from '@/components/ui/dialog';
import { Notice } from '@/components/ui/states';
import { useNow, useZone } from '@/components/ui/time';
import { newIdempotencyKey } from '@/lib/api/client';
import { useApi, useSession } from '@/lib/api/hooks';
import type { OperationRequest, Selection } from '@/lib/api/operations';
import { formatDuration, plural } from '@/lib/text/format';
import { ForceFields } from './force-fields';
import type { Intent } from './intent';
import { TRUNCATED } from './outcome';
import { RescheduleFields } from './reschedule-fields';
import { FIRST_TIMING, readTiming } from './timing';

const QUESTIONS: Record<Intent['verb'], (jobs: string) => string> = {
  'queue-now': (jobs) => `Queue ${jobs} now`,
  reschedule: (jobs) => `Reschedule ${jobs}`,
  discard: (jobs) => `Discard ${jobs}`,
  restore: (jobs) => `Restore ${jobs}`,
  purge: (jobs) => `Delete ${jobs} for good`,
};

interface ConfirmDialogProps {
  intent: Intent;
  start(request: OperationRequest, idempotencyKey: string): Promise<void>;
  onClose(): void;
}

export function ConfirmDialog({ intent, start, onClose }: ConfirmDialogProps) {
  const { verb, target, which, area } = intent;
  const [api, { undoMs }, zone, now] = [useApi(), useSession(), useZone(), useNow()];
  // One key for the dialog's life, so that confirming again after a lost reply cannot act twice.
  const [key] = useState(newIdempotencyKey);
  const [isPermanent, setPermanent] = useState(false);
  const [force, setForce] = useState(intent.force ?? []);
  const [timing, setTiming] = useState(FIRST_TIMING);
  const selection = useQuery({
    queryKey: ['selection', key],
    queryFn: () => api<Selection>('selections', { method: 'POST', body: target }),
    enabled: 'filter' in target,
    staleTime: Infinity,
    refetchOnWindowFocus: false,
  });
  const starting = useMutation({
    mutationFn: (request: OperationRequest) => start(request, key),
    onSuccess: onClose,
  });

  const count = 'ids' in target ? (intent.count ?? target.ids.length) : selection.data?.count;
  const question = QUESTIONS[verb](count === undefined ? 'jobs' : plural(count, 'job'));
  const reading = readTiming(timing, zone, now);
  const error = selection.error ?? starting.error;

  function confirm() {
    starting.mutate({
      action: verb,
      ...('ids' in target ? target : { selection: selection.data?.id }),
      ...(isPermanent && { permanent: true }),
      ...(force.length > 0 && { force }),
      ...(verb === 'reschedule' && reading.request),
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
          {'filter' in target && !selection.error && (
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
        {verb === 'queue-now' && (count ?? 0) >= 100 && (
          <Notice>
            They all reach the workers at once. To spare a service that is just recovering, reschedule and
            spread them instead.
          </Notice>
        )}
        {verb === 'reschedule' && (
          <RescheduleFields timing={timing} reading={reading} count={count ?? 0} onChange={setTiming} />
        )}
        {verb === 'discard' && (
          <label className="flex items-center gap-2">
            <input
              type="checkbox"
              checked={isPermanent}
              onChange={(event) => setPermanent(event.target.checked)}
            />
            Permanently: keep no copy, for a Redis that is full
          </label>
        )}
        {verb === 'queue-now' && area === 'dead' && <ForceFields force={force} onChange={setForce} />}
        {(isPermanent || verb === 'purge') && <Notice tone="warning">This cannot be undone.</Notice>}
        {verb === 'discard' && !isPermanent && (
          <Notice>
            You can undo this for {undoMs === 86_400_000 ? '24 hours' : formatDuration(undoMs)}.
          </Notice>
        )}
        {error && <Notice tone="danger">{error.message}</Notice>}
        <DialogButtons onCancel={onClose}>
          <Button
            type="submit"
            look={verb === 'discard' || verb === 'purge' ? 'danger' : 'primary'}
            disabled={!count || starting.isPending || !reading.request}
          >
            {question}
          </Button>
        </DialogButtons>
      </form>
    </Dialog>
  );
}
