import type { ReactNode } from 'react';
import { type List, useSession } from '@/lib/client/hooks';
import { formatCount, plural } from '@/lib/util/format';
import { Button } from './button';
import { SearchProgress } from './search-progress';
import { Failure, Loading, Message } from './states';
import type { Steady } from './use-steady-rows';

interface ListPanelProps<Item> {
  list: List<Item>;
  steady: Steady<Item>;
  noun: string;
  empty: ReactNode;
  tools?: ReactNode;
  /** The table. */
  children: ReactNode;
}

/** The frame of every list: its count, tools and pages, and its loading, empty and error states. */
export function ListPanel<Item>({ list, steady, noun, empty, tools, children }: ListPanelProps<Item>) {
  const { maxJobs } = useSession();
  const { page, error, next, previous, pageNumber, isOutdated } = list;
  if (error || !page)
    return <div className="panel">{error ? <Failure error={error} /> : <Loading what={`${noun}s`} />}</div>;

  const nothing = previous ? <Message title="Nothing is left on this page">Go back a page.</Message> : empty;
  return (
    <div className="panel" aria-busy={isOutdated}>
      <div className="flex min-h-12 flex-wrap items-center justify-between gap-2 border-b border-line px-3 py-2">
        <p>
          <strong className="font-semibold">{plural(page.total, noun)}</strong>
          {!page.complete && <span className="text-muted"> read so far</span>}
          {page.truncated && (
            <span className="text-warning">
              {' '}
              · only the first {formatCount(maxJobs)} jobs are read; see --max-jobs
            </span>
          )}
        </p>
        {page.total > 0 && <div className="flex flex-wrap items-center gap-2">{tools}</div>}
      </div>
      {page.searching && <SearchProgress {...page.searching} />}
      {steady.rows.length > 0 ? (
        <div {...steady.handlers}>{children}</div>
      ) : page.complete ? (
        nothing
      ) : (
        <Loading what={`${noun}s`} />
      )}
      {(next || previous) && (
        <nav
          aria-label="Pages"
          className="flex items-center justify-end gap-2 border-t border-line px-3 py-2"
        >
          <span className="text-xs text-muted">Page {pageNumber}</span>
          <Button small disabled={!previous} onClick={previous}>
            Previous
          </Button>
          <Button small disabled={!next} onClick={next}>
            Next
          </Button>
        </nav>
      )}
      {steady.isBehind && (
        <div className="fixed bottom-4 left-4 z-10 flex items-center gap-2 rounded-lg border border-line bg-panel py-1 pr-1 pl-3 text-xs shadow-lg">
          The list has changed; rows stay put while you point or tick.
          <Button small look="quiet" onClick={steady.catchUp}>
            Refresh
          </Button>
        </div>
      )}
    </div>
  );
}

export function ActionsHeading({ className }: { className: string }) {
  return (
    <th className={className}>
      <span className="sr-only">Actions</span>
    </th>
  );
}
