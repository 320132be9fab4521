import { parseAsString, useQueryState } from 'nuqs';
import { useEffect } from 'react';
import type { Group, Job, Page, Timestamp } from '../contract/jobs';
import type { Operation } from '../contract/operations';
import type { Query } from './api';
import { usePolled } from './hooks';

const PAGE_SIZE = 50;
/** The address keeps the cursors of this many pages. Going back further returns to the first. */
const MOST_CURSORS = 10;
const PAGE = parseAsString.withOptions({ history: 'push' });

interface Lists {
  jobs: Job;
  timestamps: Timestamp;
  groups: Group;
  operations: Operation;
}

const checksumOf = (text: string) =>
  [...text].reduce((sum, character) => (sum * 31 + character.charCodeAt(0)) % 1_679_609, 0).toString(36);

/** The first few items of a list. */
export function useFirstItems<Name extends keyof Lists>(
  name: Name,
  filter: Query,
  limit: number,
  pollMs?: number,
) {
  const { data, error, isPlaceholderData } = usePolled<Page<Lists[Name]>>(name, { ...filter, limit }, pollMs);
  return {
    page: data,
    error,
    /** True while `page` still belongs to the previous filter or cursor. */
    isOutdated: isPlaceholderData,
    key: JSON.stringify(filter),
  };
}

/** One page of a list at a time. The address names the page, and a new filter goes back to the first. */
export function useList<Name extends keyof Lists>(name: Name, filter: Query, pollMs?: number) {
  const filterKey = JSON.stringify(filter);
  const [stored, setStored] = useQueryState('page', PAGE);
  const [number, checksum, ...trail] = stored?.split('.') ?? [];
  const ownChecksum = checksumOf(name + filterKey);
  const cursors = checksum === ownChecksum ? trail : [];
  const pageNumber = cursors.length > 0 ? Number(number) || 2 : 1;

  const isStale = stored !== null && cursors.length === 0;
  useEffect(() => {
    if (isStale) void setStored(null, { history: 'replace' });
  }, [isStale, setStored]);

  const list = useFirstItems(name, { ...filter, cursor: cursors.at(-1) }, PAGE_SIZE, pollMs);
  const nextCursor = list.isOutdated ? null : list.page?.nextCursor;
  const goTo = (page: number, next: string[]) => () =>
    void setStored(next.length > 0 ? [page, ownChecksum, ...next.slice(-MOST_CURSORS)].join('.') : null);
  return {
    ...list,
    filterKey,
    pageNumber,
    next: nextCursor ? goTo(pageNumber + 1, [...cursors, nextCursor]) : undefined,
    previous: cursors.length > 0 ? goTo(pageNumber - 1, cursors.slice(0, -1)) : undefined,
  };
}

export type List<Item> = Omit<ReturnType<typeof useList>, 'page'> & { page: Page<Item> | undefined };
