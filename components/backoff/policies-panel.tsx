import { useMutation, useQueryClient } from '@tanstack/react-query';
import { parseAsString, useQueryStates } from 'nuqs';
import { useState } from 'react';
import { Button } from '@/components/ui/button';
import { Dialog, DialogButtons } from '@/components/ui/dialog';
import { Section } from '@/components/ui/headings';
import { Notice } from '@/components/ui/states';
import { Relative } from '@/components/ui/time';
import { useApi, usePolicies, useSession } from '@/lib/client/hooks';
import type { PolicyList } from '@/lib/contract/policies';
import { preview } from '@/lib/backoff/calculator';
import { workerSummaryOf } from '@/lib/client/configurator/describe';
import { type Draft, draftOf } from '@/lib/client/configurator/draft';
import { plural } from '@/lib/util/format';
import { usePolicySummary } from './use-policy-summary';

const SCOPE = { policy: parseAsString, queue: parseAsString, jobName: parseAsString };

export function PoliciesPanel({ onLoad }: { onLoad(draft: Draft): void }) {
  const { data, error } = usePolicies();
  const { restriction } = useSession();
  const summaryOf = usePolicySummary();
  const [, setScope] = useQueryStates(SCOPE);
  const [deleting, setDeleting] = useState<string>();
  const open = (
    draft: Draft,
    { name, queue, jobName }: { name?: string; queue?: string; jobName?: string },
  ) => {
    void setScope({ policy: name ?? null, queue: queue ?? null, jobName: jobName ?? null });
    onLoad(draft);
  };
  const deleteButton = (name: string) =>
    !restriction && (
      <Button small look="quiet" onClick={() => setDeleting(name)}>
        Delete
      </Button>
    );
  return (
    <div id="policies" className="grid gap-3 lg:grid-cols-2">
      <Section title="Saved policies">
        {error && (
          <Notice tone="warning">
            Policies cannot be read, but the configurator still works. {error.message}
          </Notice>
        )}
        {!error && !data?.items.length && (
          <p className="text-muted">
            {data
              ? 'None yet. Save a schedule for a queue or job name, and its jobs show which attempt they are on.'
              : 'Reading policies…'}
          </p>
        )}
        <ul className="divide-y divide-line">
          {data?.items.map((policy) => (
            <li key={policy.name} className="flex items-start gap-1 py-2">
              <div className="min-w-0 grow wrap-anywhere">
                <p>
                  <span className="font-medium">{policy.name}</span>{' '}
                  <span className="text-muted">
                    for{' '}
                    {[policy.queue && `queue ${policy.queue}`, policy.jobName && `job ${policy.jobName}`]
                      .filter(Boolean)
                      .join(', ') || 'no jobs'}
                  </span>
                </p>
                <p className="text-xs leading-5 text-muted">
                  {summaryOf(preview(policy), policy.queue)} Saved by {policy.updatedBy},{' '}
                  <Relative time={policy.updatedAt} />.
                </p>
              </div>
              <Button
                small
                look="quiet"
                onClick={() => open(draftOf(policy, `From the policy ${policy.name}`), policy)}
              >
                Open
              </Button>
              {deleteButton(policy.name)}
            </li>
          ))}
          {data?.unreadable.map((name) => (
            <li key={name} className="flex items-center justify-between py-2 text-warning wrap-anywhere">
              {name} is stored in a form that this release cannot read. {deleteButton(name)}
            </li>
          ))}
        </ul>
      </Section>
      <Workers
        workers={error ? [] : (data?.workers ?? [])}
        onLoad={(draft, queue) => open(draft, { queue })}
      />
      {deleting !== undefined && <DeleteDialog name={deleting} onClose={() => setDeleting(undefined)} />}
    </div>
  );
}

function Workers({
  workers,
  onLoad,
}: {
  workers: PolicyList['workers'];
  onLoad(draft: Draft, queue: string): void;
}) {
  return (
    <Section title="Live workers">
      {workers.length === 0 && (
        <p className="text-muted">
          None seen. BullMQ workers show here when they use withRetries from retryboard/worker with a
          connection.
        </p>
      )}
      <ul className="divide-y divide-line">
        {workers.map(({ queue, count, following, inCode }, i) => (
          <li key={i} className="flex items-start gap-1 py-2">
            <div className="min-w-0 grow wrap-anywhere">
              <p>
                <span className="font-medium">{queue}</span>: {plural(count, 'worker')} following{' '}
                {following.length > 0 ? `policy ${following.join(', ')}` : 'the policy in code'}
              </p>
              <p className="text-xs leading-5 text-muted">In code: {workerSummaryOf(preview(inCode))}</p>
            </div>
            <Button
              small
              look="quiet"
              onClick={() =>
                onLoad(
                  draftOf(
                    inCode,
                    `From the BullMQ worker of ${queue}, whose withRetries policy is in this library’s terms`,
                  ),
                  queue,
                )
              }
            >
              Open
            </Button>
          </li>
        ))}
      </ul>
    </Section>
  );
}

function DeleteDialog({ name, onClose }: { name: string; onClose(): void }) {
  const [api, queryClient] = [useApi(), useQueryClient()];
  const deleting = useMutation({
    mutationFn: () => api(`policies/${encodeURIComponent(name)}`, { method: 'DELETE' }),
    onSuccess: () => queryClient.invalidateQueries({ queryKey: ['policies'] }).then(onClose),
  });
  return (
    <Dialog title={`Delete the policy ${name}?`} onClose={onClose}>
      <p>Workers that follow it go back to the policy in their code.</p>
      {deleting.error && <Notice tone="danger">{deleting.error.message}</Notice>}
      <DialogButtons onCancel={onClose}>
        <Button look="danger" disabled={deleting.isPending} onClick={() => deleting.mutate()}>
          Delete policy
        </Button>
      </DialogButtons>
    </Dialog>
  );
}
