import { parseAsString, useQueryState, useQueryStates } from 'nuqs';
import type { Filter } from '@/lib/contract/filter';

const NAMES = [
  'q',
  'server',
  'source',
  'queue',
  'name',
  'state',
  'at',
  'from',
  'to',
  'group',
  'operation',
] as const;
const PARSERS = Object.fromEntries(NAMES.map((name) => [name, parseAsString]));

export type FilterName = (typeof NAMES)[number];
export type UrlFilter = Partial<Record<FilterName, string>>;

/** The filter in the page's address. The server validates it, and the list shows its complaint. */
export function useFilter() {
  const [values, setValues] = useQueryStates(PARSERS);
  const filter: UrlFilter = Object.fromEntries(
    NAMES.flatMap((name) => (values[name] ? [[name, values[name]]] : [])),
  );
  return {
    filter,
    isFiltered: Object.keys(filter).length > 0,
    change: (changes: UrlFilter) =>
      void setValues(
        Object.fromEntries(Object.entries(changes).map(([name, value]) => [name, value || null])),
      ),
    clear: () => void setValues(null),
  };
}

export function useOpenJob() {
  const [id, setId] = useQueryState('job', { history: 'push' });
  return { id, open: (jobId: string) => void setId(jobId), close: () => void setId(null) };
}

const timeOf = (value: string | number) => (/^[\d.]+$/.test(String(value)) ? Number(value) * 1000 : value);

/** A filter's terms in words, by name. */
export function termsOf(filter: Filter, clock: (time: string | number) => string): [FilterName, string][] {
  const when = (value: string | number) =>
    Number.isNaN(new Date(timeOf(value)).getTime()) ? value : clock(timeOf(value));
  return NAMES.flatMap((name): [FilterName, string][] => {
    const value = filter[name];
    if (value === undefined) return [];
    if (name === 'at' || name === 'from' || name === 'to')
      return [[name, `due ${name === 'to' ? 'before' : name} ${when(value)}`]];
    if (name === 'group') return [[name, 'one failure group']];
    if (name === 'operation') return [[name, 'discarded by one operation']];
    return [[name, name === 'q' ? `containing “${value}”` : `${name} ${value}`]];
  });
}

export function describeMatches(filter: Filter, clock: (time: string | number) => string): string {
  const terms = termsOf(filter, clock).map(([, text]) => text);
  return terms.length > 0
    ? `Every job that matches: ${terms.join(', ')}.`
    : 'Every pending job, retrying or merely scheduled.';
}
