import type { Preview } from '@/lib/backoff/types';
import { policySummaryOf } from '@/lib/client/configurator/describe';
import { useLibraryOf, useSources } from '@/lib/client/hooks';

/** Describes a policy by the library that has its queue, where that is only one. */
export function usePolicySummary(): (preview: Preview, queue: string | undefined) => string {
  const [sources = [], libraryOf] = [useSources().data?.sources, useLibraryOf()];
  return (preview, queue) => {
    const owners = sources.filter(({ queues }) => queues.some(({ name }) => name === queue));
    const [library, ...others] = new Set(owners.map(({ id }) => libraryOf(id)));
    return policySummaryOf(preview, others.length === 0 ? library : undefined);
  };
}
