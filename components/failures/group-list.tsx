import Link from 'next/link';
import { ActionButtons } from '@/components/actions/action-buttons';
import { useMayAct } from '@/components/actions/intent';
import { JobLink } from '@/components/jobs/job-cells';
import { ListTools, NoJobs } from '@/components/jobs/list-tools';
import type { UrlFilter } from '@/components/jobs/use-filter';
import { ActionsHeading, ListPanel } from '@/components/ui/list-panel';
import { Time } from '@/components/ui/time';
import { useSteadyRows } from '@/components/ui/use-steady-rows';
import { searchOf } from '@/lib/client/api';
import { useList } from '@/lib/client/hooks';
import { plural } from '@/lib/util/format';

export function GroupList({ area, filter }: { area: 'pending' | 'dead'; filter: UrlFilter }) {
  const list = useList('groups', filter);
  const steady = useSteadyRows(list, ({ id }) => id);
  const mayAct = useMayAct();
  const largest = Math.max(1, ...steady.rows.map(({ item }) => item.count));
  const jobsOf = (group: string) =>
    area === 'dead'
      ? `/dead${searchOf({ ...filter, state: undefined, group })}`
      : `/retry${searchOf({ view: 'jobs', ...filter, group })}`;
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
            {area === 'pending' && <th className="w-46">Next due</th>}
            {mayAct() && <ActionsHeading className="w-64" />}
          </tr>
        </thead>
        <tbody>
          {steady.rows.map(
            ({ key, item: { name, errorType, pattern, count, nextDueAt, example }, hasLeft }) => (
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
                    <span className="font-medium">{name ?? 'Unreadable'}</span>{' '}
                    <span className="text-danger">{errorType}</span>
                  </p>
                  <code className="line-clamp-2 text-xs leading-5 text-muted wrap-anywhere">
                    {pattern || 'No error message was kept.'}
                  </code>
                </td>
                <td>
                  <code className="block truncate text-xs leading-5">
                    <JobLink id={example.id}>{example.argsJson.slice(0, 300) || 'Open'}</JobLink>
                  </code>
                  <p className="truncate text-xs leading-5 text-muted">{example.error?.message}</p>
                </td>
                {area === 'pending' && <td>{nextDueAt && <Time time={nextDueAt} />}</td>}
                {mayAct() && (
                  <td>
                    <ActionButtons
                      look="quiet"
                      area={area}
                      disabled={hasLeft || list.isOutdated}
                      jobs={{ filter: { ...filter, group: key } }}
                      which={`${name ?? 'Unreadable'} jobs that failed with ${[errorType, pattern].filter(Boolean).join(': ') || 'no known error'}.`}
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
