import { useMutation, useQueryClient } from '@tanstack/react-query';
import { useSearchParams } from 'next/navigation';
import { useState } from 'react';
import { Button } from '@/components/ui/button';
import { Dialog, DialogButtons } from '@/components/ui/dialog';
import { SelectField, TextField } from '@/components/ui/field';
import { Notice } from '@/components/ui/states';
import { useApi, useLargestGroups, usePolicies, useSources } from '@/lib/client/hooks';
import { preview } from '@/lib/backoff/calculator';
import type { Schedule } from '@/lib/backoff/dialects/registry';
import type { Preview } from '@/lib/backoff/types';
import { workerSummaryOf } from '@/lib/client/configurator/describe';
import { policyFor } from '@/lib/contract/records';
import { formatRange, plural } from '@/lib/util/format';
import { usePolicySummary } from './use-policy-summary';

const WAITS_COMPARED = 8;

export function SavePolicyDialog({ schedule, onClose }: { schedule: Schedule; onClose(): void }) {
  const [api, queryClient, search] = [useApi(), useQueryClient(), useSearchParams()];
  const { items = [], workers = [] } = usePolicies().data ?? {};
  const { servers = [], sources = [] } = useSources().data ?? {};
  const groups = useLargestGroups({}).data?.items ?? [];
  const linked = (name: string) => search.get(name) ?? '';
  const [form, setForm] = useState({
    name: linked('policy'),
    queue: linked('queue'),
    jobName: linked('jobName'),
    server: '',
  });
  const [name, queue, jobName] = [
    form.name.trim(),
    form.queue.trim() || undefined,
    form.jobName.trim() || undefined,
  ];

  const replaced = items.find((policy) => policy.name === name);
  const server = form.server || (replaced?.server ?? servers[0]?.name);
  const current =
    replaced ??
    policyFor(
      items.filter((policy) => policy.server === server),
      queue ?? null,
      jobName ?? null,
    );
  const followers = workers.filter(
    (worker) => worker.server === server && (queue ?? worker.queue) === worker.queue,
  );
  const old = current ?? (queue ? followers[0]?.inCode : undefined);

  const summaryOf = usePolicySummary();
  const describe = (result: Preview) =>
    queue && followers.length > 0 ? workerSummaryOf(result) : summaryOf(result, queue);

  const saving = useMutation({
    mutationFn: () =>
      api(`policies/${encodeURIComponent(name)}`, {
        method: 'PUT',
        body: { ...schedule, queue, jobName, server },
      }),
    onSuccess: async () => {
      await queryClient.invalidateQueries({ queryKey: ['policies'] });
      onClose();
      document.getElementById('policies')?.scrollIntoView();
    },
  });
  const field = (key: keyof typeof form) => ({
    value: form[key],
    onChange: (value: string) => setForm({ ...form, [key]: value }),
  });
  const unique = (names: (string | null)[]) => [...new Set(names.flatMap((each) => each ?? []))];

  return (
    <Dialog place="wide" title="Save as policy" onClose={onClose}>
      <form
        className="space-y-4"
        onSubmit={(event) => {
          event.preventDefault();
          saving.mutate();
        }}
      >
        <div className="grid gap-3 sm:grid-cols-3">
          <TextField
            label="Policy name"
            help={replaced && 'This replaces the saved policy.'}
            suggestions={items.map((policy) => policy.name)}
            {...field('name')}
          />
          <TextField
            label="Queue"
            help="Give a queue, a job name or both."
            suggestions={unique(sources.flatMap(({ queues }) => queues.map((each) => each.name)))}
            {...field('queue')}
          />
          <TextField
            label="Job name"
            suggestions={unique(groups.map((group) => group.name))}
            {...field('jobName')}
          />
          {servers.length > 1 && (
            <SelectField
              label="Redis server"
              {...field('server')}
              value={server ?? ''}
              options={servers.map((each) => [each.name, each.name])}
            />
          )}
        </div>
        <div className="grid gap-3 sm:grid-cols-2">
          <Side
            title={current ? `Old: policy ${current.name}` : old ? 'Old: in the worker’s code' : 'Old'}
            schedule={old}
            describe={describe}
          />
          <Side title="New" schedule={schedule} describe={describe} />
        </div>
        <Notice tone="warning">
          Saving a policy does not change Ruby or node-resque workers: it only labels their jobs here, so keep
          it equal to their code. BullMQ workers that use withRetries with a connection follow it within
          seconds
          {queue &&
            ` (${plural(
              followers.reduce((sum, { count }) => sum + count, 0),
              'live worker',
            )} on this queue)`}
          . Retries that are already pending keep their due times.
        </Notice>
        {saving.error && <Notice tone="danger">{saving.error.message}</Notice>}
        <DialogButtons onCancel={onClose}>
          <Button type="submit" look="primary" disabled={!name || !(queue || jobName) || saving.isPending}>
            Save policy
          </Button>
        </DialogButtons>
      </form>
    </Dialog>
  );
}

function Side({
  title,
  schedule,
  describe,
}: {
  title: string;
  schedule: Schedule | undefined;
  describe(result: Preview): string;
}) {
  const result = schedule && preview(schedule);
  return (
    <section aria-label={title} className="space-y-1 rounded-md bg-inset p-3">
      <h3 className="truncate font-semibold">{title}</h3>
      <p>{result ? describe(result) : 'No policy is known for these jobs.'}</p>
      <ol className="list-inside list-decimal text-xs leading-5 text-muted">
        {result?.retries.slice(0, WAITS_COMPARED).map(({ retry, minMs, maxMs }) => (
          <li key={retry}>wait {formatRange(minMs, maxMs)}</li>
        ))}
      </ol>
      {result && result.retries.length > WAITS_COMPARED && <p className="text-xs text-muted">and more</p>}
    </section>
  );
}
