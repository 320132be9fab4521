import Link from 'next/link';
import { ActionButtons } from '@/components/actions/action-buttons';
import { useMayAct } from '@/components/actions/intent';
import { argumentsOf, JobLink } from '@/components/jobs/job-cells';
import { ListTools } from '@/components/jobs/list-tools';
import { NoJobs } from '@/components/jobs/no-jobs';
import type { UrlFilter } from '@/components/jobs/use-filter';
import { ActionsHeading, ListPanel } from '@/components/ui/list-panel';
import { Time, useClock } from '@/components/ui/time';
import { useSteadyRows } from '@/components/ui/use-steady-rows';
import { searchOf } from '@/lib/client/api';
import { useList } from '@/lib/client/hooks';
import { plural } from '@/lib/util/format';
import { describeCause } from './describe-cause';

export function GroupList({ area, filter }: { area: 'pending' | 'dead'; filter: UrlFilter }) {
  const list = useList('groups', filter);
  const steady = useSteadyRows(list, ({ id }) => id);
  const [mayAct, clock] = [useMayAct(), useClock()];
  const largest = Math.max(1, ...steady.rows.map(({ item }) => item.count));
  const jobsOf = (group: string) =>
    area === 'dead'
      ? `/dead${searchOf({ ...filter, state: undefined, group })}`
      : `/retry${searchOf({ view: 'jobs', ...filter, group })}`;
  const pageOf = (group: string) =>
    `/failures/${group}${searchOf({ ...filter, state: undefined, group: undefined, view: area === 'dead' ? area : undefined })}`;
  return (
    <ListPanel
      list={list}
      steady={steady}
      noun="group"
      empty={<NoJobs area={area} />}
      tools={<ListTools area={area} filter={filter} />}
    >
      <table className="data-table stacks" aria-label="Failure groups">
        <thead>
          <tr>
            <th className="w-36">Jobs</th>
            <th>Cause</th>
            <th>Example</th>
            <th className="w-46">{area === 'pending' ? 'Next due' : 'Last failure'}</th>
            {mayAct() && <ActionsHeading className="w-64" />}
          </tr>
        </thead>
        <tbody>
          {steady.rows.map(
            ({
              key,
              item: { name, errorType, pattern, count, nextDueAt, lastFailedAt, example },
              hasLeft,
            }) => (
              <tr key={key} className={hasLeft ? 'line-through' : undefined}>
                <td>
                  <Link className="link font-medium" prefetch={false} href={jobsOf(key)}>
                    {plural(count, 'job')}
                  </Link>
                  <svg aria-hidden className="mt-2 h-1.5 w-full rounded-full bg-inset">
                    <rect
                      height="100%"
                      width={`${Math.max(2, (100 * count) / largest)}%`}
                      className="fill-accent"
                    />
                  </svg>
                </td>
                <td>
                  <p className="truncate">
                    <Link className="link font-medium" prefetch={false} href={pageOf(key)}>
                      {name ?? 'Unreadable'} <span className="font-normal text-danger">{errorType}</span>
                    </Link>
                  </p>
                  <code className="line-clamp-2 text-xs leading-5 text-muted wrap-anywhere">
                    {pattern || 'No error message was kept.'}
                  </code>
                </td>
                <td>
                  <code className="block truncate text-xs leading-5">
                    <JobLink id={example.id}>{argumentsOf(example).slice(0, 300) || 'Open'}</JobLink>
                  </code>
                  <p className="truncate text-xs leading-5 text-muted">{example.error?.message}</p>
                </td>
                <td>
                  {area === 'pending'
                    ? nextDueAt && <Time time={nextDueAt} />
                    : lastFailedAt && <Time time={lastFailedAt} />}
                </td>
                {mayAct() && (
                  <td>
                    <ActionButtons
                      look="quiet"
                      area={area}
                      disabled={hasLeft || list.isOutdated}
                      jobs={{ filter: { ...filter, group: key } }}
                      which={describeCause({ name, errorType, pattern }, filter, clock)}
                    />
                  </td>
                )}
              </tr>
            ),
          )}
        </tbody>
      </table>
    </ListPanel>
  );
}
