import { useEffect, useEffectEvent, useState } from 'react';
import { Button } from '@/components/ui/button';
import { useClock } from '@/components/ui/time';
import { useLargestGroups, useSources } from '@/lib/client/hooks';
import { LIMITS } from '@/lib/contract/limits';
import { type FilterName, termsOf, useFilter } from './use-filter';

const TYPING_PAUSE_MS = 150;
const AS_CHIPS: FilterName[] = ['at', 'from', 'to', 'group', 'operation'];

/** `state` fixes which jobs the screen is about; without it, the operator chooses among the pending states. */
export function FilterBar({ state }: { state?: string }) {
  const { filter, isFiltered, change, clear } = useFilter();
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
      <SearchBox value={filter.q ?? ''} onChange={(q) => change({ q })} />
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
      {choice(
        'name',
        'Job name',
        'All job names',
        groups.map(({ name }) => name),
      )}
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
            {text} ×
          </Button>
        ))}
      {isFiltered && (
        <Button look="quiet" onClick={clear}>
          Clear filters
        </Button>
      )}
    </div>
  );
}

function SearchBox({ value, onChange }: { value: string; onChange(value: string): void }) {
  const [typed, setTyped] = useState<string | null>(null);
  const commit = () => {
    if (typed !== null) onChange(typed);
    setTyped(null);
  };
  const commitLater = useEffectEvent(commit);
  useEffect(() => {
    const timer = setTimeout(() => commitLater(), TYPING_PAUSE_MS);
    return () => clearTimeout(timer);
  }, [typed]);
  return (
    <input
      type="search"
      aria-label="Search"
      placeholder="Search names, arguments and errors"
      maxLength={LIMITS.searchLength}
      className="control grow basis-72"
      value={typed ?? value}
      onChange={(event) => setTyped(event.target.value)}
      // A button pressed right after typing must act on what the box shows.
      onBlur={commit}
    />
  );
}
