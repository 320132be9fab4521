import { Message } from '@/components/ui/states';
import { useSession, useSources } from '@/lib/client/hooks';
import type { Area } from '@/lib/contract/filter';
import { LIMITS } from '@/lib/contract/limits';
import { formatCount, listInWords } from '@/lib/util/format';
import { useFilter } from './use-filter';

const NOTHING: Record<Area, [title: string, advice: string]> = {
  pending: ['Nothing is waiting to retry', 'Jobs show here within seconds of failing.'],
  dead: ['No job has given up', 'Jobs that run out of retries show here.'],
  discarded: ['Nothing is discarded', 'Jobs that you discard wait here until their undo time is over.'],
};

export function NoJobs({ area }: { area: Area }) {
  const { isFiltered } = useFilter();
  const { data } = useSources();
  const { libraries } = useSession();
  if (isFiltered) {
    return (
      <Message title="No job matches">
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
