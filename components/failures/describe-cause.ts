import { termsOf, type UrlFilter } from '@/components/jobs/use-filter';
import type { Group } from '@/lib/contract/jobs';

/** Which jobs an action on a cause takes, for its dialog. */
export function describeCause(
  { name, errorType, pattern }: Pick<Group, 'name' | 'errorType' | 'pattern'>,
  filter: UrlFilter,
  clock: (time: string | number) => string,
): string {
  const error = [errorType, pattern.slice(0, 300)].filter(Boolean).join(': ') || 'no known error';
  const terms = termsOf({ ...filter, state: undefined, group: undefined }, clock).map(([, text]) => text);
  const narrowed = terms.length > 0 ? ` Only those that match: ${terms.join(', ')}.` : '';
  return `${name ?? 'Unreadable'} jobs that failed with ${error}.${narrowed}`;
}
