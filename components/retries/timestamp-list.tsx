import Link from 'next/link';
import { aboutJob, ActionButtons } from '@/components/actions/action-buttons';
import { useMayAct } from '@/components/actions/intent';
import { JobCells, OverdueBadge } from '@/components/jobs/job-cells';
import { ListTools } from '@/components/jobs/list-tools';
import { NoJobs } from '@/components/jobs/no-jobs';
import { describeMatches, type UrlFilter } from '@/components/jobs/use-filter';
import { ActionsHeading, ListPanel } from '@/components/ui/list-panel';
import { Absolute, Relative, useClock } from '@/components/ui/time';
import { useSteadyRows } from '@/components/ui/use-steady-rows';
import { searchOf } from '@/lib/client/api';
import { useList } from '@/lib/client/hooks';
import { formatCount, plural } from '@/lib/util/format';

export function TimestampList({ filter }: { filter: UrlFilter }) {
  const list = useList('timestamps', filter);
  const steady = useSteadyRows(list, ({ dueAt }) => dueAt);
  const [mayAct, clock] = [useMayAct(), useClock()];
  return (
    <ListPanel
      list={list}
      steady={steady}
      noun="timestamp"
      empty={<NoJobs area="pending" />}
      tools={<ListTools area="pending" filter={filter} />}
    >
      <table className="data-table stacks" aria-label="Timestamps">
        <thead>
          <tr>
            <th className="w-46">Due</th>
            <th className="w-28">Jobs</th>
            <th>Job</th>
            <th className="w-44">Attempts</th>
            <th>Error</th>
            {mayAct() && <ActionsHeading className="w-64" />}
          </tr>
        </thead>
        <tbody>
          {steady.rows.map(({ key, item: { dueAt, count, retrying, job }, hasLeft }) => {
            const second = Date.parse(dueAt) / 1000;
            const atSecond = { ...filter, at: second };
            const about = job
              ? aboutJob(job)
              : ({
                  area: 'pending',
                  jobs: { filter: atSecond },
                  which: describeMatches(atSecond, clock),
                } as const);
            return (
              <tr key={key} className={hasLeft ? 'line-through' : undefined}>
                <td>
                  <div className="flex flex-wrap items-baseline gap-x-2 gap-y-0.5">
                    <Relative time={dueAt} />
                    <OverdueBadge dueAt={dueAt} />
                    <Absolute time={dueAt} />
                  </div>
                </td>
                <td>
                  <Link
                    className="link whitespace-nowrap"
                    prefetch={false}
                    href={`/retry/${second}${searchOf({ ...filter, at: undefined })}`}
                  >
                    {plural(count, 'job')}
                  </Link>
                </td>
                {job ? (
                  <JobCells job={job} />
                ) : (
                  <td colSpan={3} className="text-muted">
                    {retrying === count
                      ? 'All retrying'
                      : `${formatCount(retrying)} retrying, ${formatCount(count - retrying)} not`}
                  </td>
                )}
                {mayAct() && (
                  <td>
                    {mayAct(job?.server) && (
                      <ActionButtons look="quiet" disabled={hasLeft || list.isOutdated} {...about} />
                    )}
                  </td>
                )}
              </tr>
            );
          })}
        </tbody>
      </table>
    </ListPanel>
  );
}
