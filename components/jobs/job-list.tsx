import { type ReactNode, useState } from 'react';
import { aboutJob, ActionButtons } from '@/components/actions/action-buttons';
import { useMayAct } from '@/components/actions/intent';
import { Button } from '@/components/ui/button';
import { ActionsHeading, ListPanel } from '@/components/ui/list-panel';
import { Absolute, Relative } from '@/components/ui/time';
import { useSteadyRows } from '@/components/ui/use-steady-rows';
import { useList } from '@/lib/client/hooks';
import type { Job } from '@/lib/contract/jobs';
import type { Area } from '@/lib/contract/filter';
import { argumentsOf, JobCells, OverdueBadge } from './job-cells';
import { ListTools } from './list-tools';
import { NoJobs } from './no-jobs';
import type { UrlFilter } from './use-filter';

const TIME_HEADINGS: Record<Area, string> = { pending: 'Due', dead: 'Failed', discarded: 'Discarded' };

interface JobListProps {
  area: Area;
  filter: UrlFilter;
  empty?: ReactNode;
  /** The listed jobs in words, where the filter's own terms say too little. */
  which?: string;
}

export function JobList({ area, filter, empty, which }: JobListProps) {
  const list = useList('jobs', filter);
  const mayAct = useMayAct();
  const [ticks, setTicks] = useState({ key: list.key, ids: [] as string[] });
  const ticked = ticks.key === list.key ? ticks.ids : [];
  const tick = (ids: string[]) => setTicks({ key: list.key, ids });
  const steady = useSteadyRows(list, (job) => job.id, ticked.length > 0);
  const { rows } = steady;
  const shownIds = rows.map(({ key }) => key);
  if (!list.isOutdated && list.page && ticked.some((id) => !shownIds.includes(id)))
    tick(ticked.filter((id) => shownIds.includes(id)));

  const tools =
    ticked.length === 0 ? (
      <ListTools area={area} filter={filter} which={which} />
    ) : (
      <div role="group" aria-label="Ticked jobs" className="flex flex-wrap items-center gap-2">
        <span className="font-medium text-accent">{ticked.length} ticked</span>
        <Button small look="quiet" onClick={() => tick([])}>
          Untick
        </Button>
        <ActionButtons
          area={area}
          jobs={{ ids: ticked }}
          which="The jobs that you ticked."
          onStarted={() => tick([])}
        />
      </div>
    );

  return (
    <ListPanel list={list} steady={steady} noun="job" empty={empty ?? <NoJobs area={area} />} tools={tools}>
      <table className="data-table stacks" aria-label="Jobs">
        <thead>
          <tr>
            {mayAct() && (
              <th className="tick w-9">
                <input
                  type="checkbox"
                  className="block"
                  aria-label="Tick all jobs on this page"
                  checked={ticked.length === rows.length}
                  onChange={(event) => tick(event.target.checked ? shownIds : [])}
                />
              </th>
            )}
            <th className="w-46">{TIME_HEADINGS[area]}</th>
            <th>Job</th>
            <th className="w-44">Attempts</th>
            <th>Error</th>
            {mayAct() && <ActionsHeading className={area === 'pending' ? 'w-64' : 'w-48'} />}
          </tr>
        </thead>
        <tbody>
          {rows.map(({ key, item: job, hasLeft }) => (
            <tr
              key={key}
              className={hasLeft ? 'line-through' : ticked.includes(key) ? 'bg-accent-soft' : undefined}
            >
              {mayAct() && (
                <td className="tick">
                  <input
                    type="checkbox"
                    className="mt-0.5 block"
                    aria-label={`Tick ${job.name?.slice(0, 60) ?? 'unreadable job'} ${argumentsOf(job).slice(0, 60)}`}
                    checked={ticked.includes(key)}
                    onChange={(event) =>
                      tick(event.target.checked ? [...ticked, key] : ticked.filter((id) => id !== key))
                    }
                  />
                </td>
              )}
              <td>
                <When area={area} job={job} />
              </td>
              <JobCells job={job} />
              {mayAct() && (
                <td>
                  {mayAct(job.server) && (
                    <ActionButtons
                      look="quiet"
                      disabled={hasLeft}
                      {...aboutJob(job)}
                      onStarted={() => tick([])}
                    />
                  )}
                </td>
              )}
            </tr>
          ))}
        </tbody>
      </table>
    </ListPanel>
  );
}

function When({ area, job }: { area: Area; job: Job }) {
  const time = { pending: job.dueAt, dead: job.error?.failedAt, discarded: job.discardedAt }[area];
  if (!time) return <span className="text-xs text-muted">{job.error?.failedAtText ?? 'unknown'}</span>;
  return (
    <div className="flex flex-wrap items-baseline gap-x-2 gap-y-0.5">
      <Relative time={time} />
      {area === 'pending' && <OverdueBadge dueAt={time} />}
      <Absolute time={time} />
    </div>
  );
}
