import { parseAsString, useQueryState, useQueryStates } from 'nuqs';
import { parseSearch } from '@/lib/contract/search';

const NAMES = [
  'search',
  'whole',
  'q',
  'server',
  'source',
  'queue',
  'name',
  'state',
  'at',
  'from',
  'to',
  'errorType',
  'failedFrom',
  'failedTo',
  'value',
  'group',
  'operation',
] as const;
const PARSERS = Object.fromEntries(NAMES.map((name) => [name, parseAsString]));

export type FilterName = (typeof NAMES)[number];
type FilterTexts = Partial<Record<FilterName, string>>;
export type UrlFilter = FilterTexts & { whole?: 'true' };

/** The filter in the page's address. The server validates it, and the list shows its complaint. */
export function useFilter() {
  const [values, setValues] = useQueryStates(PARSERS);
  const { whole, ...texts }: FilterTexts = Object.fromEntries(
    NAMES.flatMap((name) => (values[name] ? [[name, values[name]]] : [])),
  );
  const filter: UrlFilter = texts;
  // The search box may hold only a space or a quote so far.
  if (parseSearch(filter.search ?? '').length === 0) delete filter.search;
  else if (whole === 'true') filter.whole = whole;
  return {
    filter,
    /** What the search box holds. */
    typed: values.search ?? '',
    isFiltered: Object.keys(filter).length > 0,
    change: (changes: FilterTexts) =>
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

const timeOf = (value: string) => (/^[\d.]+$/.test(value) ? Number(value) * 1000 : value);

/** Such as "shop_id 4411" for `arguments:shop_id=4411`. */
export const describeValue = (term: string) =>
  term.replace(/^\w+:([^=]*)=/, (_, field: string) => `with ${labelOfField(field)} `);

/** A job's own arguments have positions and no names. */
export const labelOfField = (field: string): string =>
  field.replace(
    /^\[(\d+)\](\.?)/,
    (_, index: string, dot: string) => `argument ${Number(index) + 1}${dot && ': '}`,
  ) || 'data';

type UrlTerms = Partial<Record<FilterName, string | number>>;

/** A filter's terms in words, by name. */
export function termsOf(filter: UrlTerms, clock: (time: string | number) => string): [FilterName, string][] {
  const when = (value: string) =>
    Number.isNaN(new Date(timeOf(value)).getTime()) ? value : clock(timeOf(value));
  const words: Partial<Record<FilterName, (value: string) => string>> = {
    search: (value) => `the search “${value.trim()}”`,
    whole: () => 'in whole arguments and errors',
    q: (value) => `containing “${value}”`,
    at: (value) => `due at ${when(value)}`,
    from: (value) => `due from ${when(value)}`,
    to: (value) => `due before ${when(value)}`,
    errorType: (value) => `error ${value}`,
    failedFrom: (value) => `failed since ${when(value)}`,
    failedTo: (value) => `failed before ${when(value)}`,
    value: describeValue,
    group: () => 'one cause',
    operation: () => 'discarded by one operation',
  };
  return NAMES.flatMap((name): [FilterName, string][] =>
    filter[name] === undefined
      ? []
      : [[name, words[name]?.(String(filter[name])) ?? `${name} ${filter[name]}`]],
  );
}

export function describeMatches(filter: UrlTerms, clock: (time: string | number) => string): string {
  const terms = termsOf(filter, clock).map(([, text]) => text);
  return terms.length > 0
    ? `Every job that matches: ${terms.join(', ')}.`
    : 'Every pending job, retrying or merely scheduled.';
}
