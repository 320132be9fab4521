import { searchOf } from '@/lib/client/api';
import { areaOf, type Filter } from '@/lib/contract/filter';

/** The list that shows a filter's jobs. */
export function listOf({ state, ...terms }: Filter): string {
  const area = areaOf(state ?? '');
  if (area === 'pending') return `/retry${searchOf({ view: 'jobs', ...terms, state })}`;
  return `/dead${searchOf({ view: area === 'discarded' ? area : undefined, ...terms })}`;
}

export const pageOfCause = ({ group = '', state, ...terms }: Filter): string =>
  `/failures/${encodeURIComponent(group)}${searchOf({ ...terms, view: state === 'dead' ? state : undefined })}`;
