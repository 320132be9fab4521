import Link from 'next/link';
import { Message } from '@/components/ui/states';
import { searchOf } from '@/lib/client/api';
import { useList, useSession, useSources } from '@/lib/client/hooks';
import type { Area } from '@/lib/contract/filter';
import { LIMITS } from '@/lib/contract/limits';
import { formatCount, listInWords, plural } from '@/lib/util/format';
import { useFilter } from './use-filter';

const NOTHING: Record<Area, [title: string, advice: string]> = {
  pending: ['Nothing is waiting to retry', 'Jobs show here within seconds of failing.'],
  dead: ['No job has given up', 'Jobs that run out of retries show here.'],
  discarded: ['Nothing is discarded', 'Jobs that you discard wait here until their undo time is over.'],
};

export function NoJobs({ area }: { area: Area }) {
  const { filter, isFiltered } = useFilter();
  const { data } = useSources();
  const { libraries } = useSession();
  if (isFiltered) {
    return (
      <Message title="No job matches">
        {filter.search && area !== 'discarded' && (
          <MatchesElsewhere area={area === 'dead' ? 'pending' : 'dead'} search={filter.search} />
        )}
        <NoMatchAdvice />
      </Message>
    );
  }
  if (data?.complete && data.sources.length === 0) {
    return (
      <Message
        title={`No ${listInWords(
          libraries.map(({ label }) => label),
          'or',
        )} data was found`}
      >
        Retryboard is connected to {data.servers.map(({ address }) => address).join(', ')}. Check the database
        number, and any --namespace or --prefix. Queues that appear later show by themselves.
      </Message>
    );
  }
  return <Message title={NOTHING[area][0]}>{NOTHING[area][1]}</Message>;
}

export function NoMatchAdvice() {
  const { filter } = useFilter();
  return (
    <>
      <p>Change the search, or clear the filters.</p>
      {filter.search && !filter.whole && (
        <p>
          The search saw the first {formatCount(LIMITS.listedArgs)} characters of each job’s arguments. Tick
          “Search long jobs whole” for the rest.
        </p>
      )}
      {(filter.failedFrom ?? filter.failedTo) && <p>Jobs whose time of failure is not known are left out.</p>}
    </>
  );
}

/** Somebody who looks for a job seldom knows whether it has given up yet. */
function MatchesElsewhere({ area, search }: { area: 'pending' | 'dead'; search: string }) {
  const { page, isOutdated } = useList('jobs', area === 'dead' ? { search, state: area } : { search });
  if (!page?.total || isOutdated) return null;
  const href =
    area === 'dead' ? `/dead${searchOf({ search })}` : `/retry${searchOf({ view: 'jobs', search })}`;
  return (
    <p>
      The search finds{' '}
      <Link className="link" prefetch={false} href={href}>
        {plural(page.total, `${area} job`)}
      </Link>
      .
    </p>
  );
}
