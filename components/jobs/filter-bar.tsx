import { Button } from '@/components/ui/button';
import { useClock } from '@/components/ui/time';
import { useLargestGroups, useSources } from '@/lib/client/hooks';
import { FailedSelect } from './failed-select';
import { SearchBox } from './search-box';
import { type FilterName, termsOf, useFilter } from './use-filter';

const AS_CHIPS: FilterName[] = [
  'q',
  'at',
  'from',
  'to',
  'failedFrom',
  'failedTo',
  'value',
  'group',
  'operation',
];

interface FilterBarProps {
  /** Fixes which jobs the screen is about; without it, the operator chooses among the pending states. */
  state?: string;
  /** On a cause's page, all jobs have the same name and error type. */
  isOneCause?: boolean;
}

export function FilterBar({ state, isOneCause }: FilterBarProps) {
  const { filter, typed, isFiltered, change, clear } = useFilter();
  const clock = useClock();
  const { servers = [], sources = [] } = useSources().data ?? {};
  const groups = useLargestGroups({ state }).data?.items ?? [];
  const queues = sources.filter(({ id }) => (filter.source ?? id) === id).flatMap((source) => source.queues);

  const choice = (name: FilterName, label: string, any: string, options: (string | null)[]) => (
    <select
      aria-label={label}
      className="control max-w-44 grow basis-32 sm:grow-0 sm:basis-auto"
      value={filter[name] ?? ''}
      onChange={(event) => change({ [name]: event.target.value })}
    >
      <option value="">{any}</option>
      {[...new Set([...options, filter[name]])].sort().map(
        (option) =>
          option && (
            <option key={option} value={option}>
              {option.slice(0, 100)}
            </option>
          ),
      )}
    </select>
  );

  return (
    <div role="search" className="flex flex-wrap items-center gap-2">
      <SearchBox value={typed} onChange={(search) => change(search ? { search } : { search, whole: '' })} />
      {(servers.length > 1 || filter.server) &&
        choice(
          'server',
          'Server',
          'All servers',
          servers.map(({ name }) => name),
        )}
      {choice(
        'source',
        'Source',
        'All sources',
        sources.map(({ id }) => id),
      )}
      {choice(
        'queue',
        'Queue',
        'All queues',
        queues.map(({ name }) => name),
      )}
      {!isOneCause &&
        choice(
          'name',
          'Job name',
          'All job names',
          groups.map(({ name }) => name),
        )}
      {!isOneCause &&
        choice(
          'errorType',
          'Error type',
          'All errors',
          groups.map(({ errorType }) => errorType),
        )}
      {state === 'dead' && <FailedSelect />}
      {!state && choice('state', 'State', 'All states', ['retrying', 'scheduled', 'unreadable'])}
      {termsOf(filter, clock)
        .filter(([name]) => AS_CHIPS.includes(name))
        .map(([name, text]) => (
          <Button
            key={name}
            small
            aria-label={`Remove the filter: ${text}`}
            onClick={() => change({ [name]: '' })}
          >
            <span className="max-w-64 truncate">{text}</span>&nbsp;×
          </Button>
        ))}
      {filter.search && (
        <label className="flex items-center gap-1.5 text-xs">
          <input
            type="checkbox"
            checked={filter.whole === 'true'}
            onChange={(event) => change({ whole: event.target.checked ? 'true' : '' })}
          />
          Search long jobs whole
        </label>
      )}
      {isFiltered && (
        <Button look="quiet" onClick={clear}>
          Clear filters
        </Button>
      )}
    </div>
  );
}
