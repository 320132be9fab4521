import { keepPreviousData, useQuery } from '@tanstack/react-query';
import { createContext, use, useCallback, useState } from 'react';
import { callApi, type CallOptions, type Query } from './api';
import type {
  Forecast,
  Freshness,
  Group,
  GroupDetail,
  Job,
  JobDetail,
  Page,
  Sources,
  Timestamp,
} from '../contract/jobs';
import type { Library } from '../contract/libraries';
import type { Operation } from '../contract/operations';
import type { PolicyList } from '../contract/policies';
import type { Session } from '../contract/session';

/** Under the four seconds after which the server stops refreshing its catalog. */
const POLL_MS = 2000;
const POLL_WHILE_LOADING_MS = 500;
export const PAGE_SIZE = 50;

export const SessionContext = createContext<Session | null>(null);

export function useSession(): Session {
  const session = use(SessionContext);
  if (!session) throw new Error('There is no SessionContext above this component.');
  return session;
}

/** Gives the library of a source's id. */
export function useLibraryOf(): (source: string) => Library | undefined {
  const { libraries } = useSession();
  return (source) => libraries.find(({ name }) => source.startsWith(`${name}:`));
}

export function useApi() {
  const { basePath } = useSession();
  return useCallback(
    <Reply>(path: string, options?: CallOptions) => callApi<Reply>(basePath, path, options),
    [basePath],
  );
}

/** React Query sends no poll while one is under way, or while the tab is hidden. */
function usePolled<Reply extends object>(path: string, query?: Query, pollMs = POLL_MS) {
  const api = useApi();
  return useQuery({
    queryKey: [path, query],
    queryFn: ({ signal }) => api<Reply>(path, { query, signal }),
    placeholderData: keepPreviousData,
    refetchInterval: ({ state }) =>
      !state.error && (state.data as Partial<Freshness> | undefined)?.complete === false
        ? POLL_WHILE_LOADING_MS
        : pollMs,
  });
}

export const useSources = () => usePolled<Sources>('sources');
export const usePolicies = () => usePolled<PolicyList>('policies');
export const useForecast = (filter: Query) => usePolled<Forecast>('forecast', filter);
export const useJob = (id: string) => usePolled<JobDetail>(`jobs/${encodeURIComponent(id)}`, undefined, 5000);
export const useGroup = (id: string, filter: Query) =>
  usePolled<GroupDetail>(`groups/${encodeURIComponent(id)}`, filter);
export const useLargestGroups = (filter: Query) =>
  usePolled<Page<Group>>('groups', { ...filter, limit: 100 }, 10_000);

interface Lists {
  jobs: Job;
  timestamps: Timestamp;
  groups: Group;
  operations: Operation;
}

/** One page of a list at a time. A new filter goes back to the first. */
export function useList<Name extends keyof Lists>(name: Name, filter: Query, pollMs?: number) {
  const filterKey = JSON.stringify(filter);
  const [trail, setTrail] = useState({ filterKey, cursors: [] as string[] });
  if (trail.filterKey !== filterKey) setTrail({ filterKey, cursors: [] });
  const cursors = trail.filterKey === filterKey ? trail.cursors : [];
  const query = usePolled<Page<Lists[Name]>>(
    name,
    { ...filter, limit: PAGE_SIZE, cursor: cursors.at(-1) },
    pollMs,
  );
  const nextCursor = query.isPlaceholderData ? null : query.data?.nextCursor;
  return {
    page: query.data,
    error: query.error,
    /** True while `page` still belongs to the previous filter or cursor. */
    isOutdated: query.isPlaceholderData,
    key: filterKey + cursors.join(),
    pageNumber: cursors.length + 1,
    next: nextCursor ? () => setTrail({ filterKey, cursors: [...cursors, nextCursor] }) : undefined,
    previous: cursors.length > 0 ? () => setTrail({ filterKey, cursors: cursors.slice(0, -1) }) : undefined,
  };
}

export type List<Item> = Omit<ReturnType<typeof useList>, 'page'> & { page: Page<Item> | undefined };

/** Follows an operation to its end. */
export function useOperation(started: Operation) {
  const api = useApi();
  return useQuery({
    queryKey: ['operation', started.id],
    queryFn: ({ signal }) => api<Operation>(`operations/${started.id}`, { signal }),
    initialData: started,
    enabled: ({ state }) => state.data?.status === 'running',
    refetchInterval: POLL_WHILE_LOADING_MS,
  });
}
