import { z } from 'zod';
import { LIMITS } from './limits';
import { parseSearch } from './search';

export const STATES = ['retrying', 'scheduled', 'unreadable', 'dead', 'discarded'] as const;
export type State = (typeof STATES)[number];

/** Where a job is. Each area is read, sorted and kept fresh on its own. */
export const AREAS = ['pending', 'dead', 'discarded'] as const;
export type Area = (typeof AREAS)[number];

export const areaOf = (state: string): Area =>
  state === 'dead' || state === 'discarded' ? state : 'pending';

const LAST_SECOND = 253_402_300_799;
const isoTime = z.iso.datetime({ offset: true });

/** Unix seconds or ISO 8601 with a zone, as milliseconds; NaN for anything else. */
export function instantMs(value: string | number): number {
  if (typeof value === 'number' || /^\d+(\.\d+)?$/.test(value)) {
    const seconds = Number(value);
    return seconds >= 0 && seconds <= LAST_SECOND ? Math.round(seconds * 1000) : NaN;
  }
  return isoTime.safeParse(value).success ? Date.parse(value) : NaN;
}

const INSTANT_RULE = 'must be Unix seconds, or an ISO 8601 time with a zone';
export const instantSchema = z
  .union([z.string(), z.number()], { error: INSTANT_RULE })
  .refine((value) => !Number.isNaN(instantMs(value)), { error: INSTANT_RULE });

// An empty value is refused, since an unset shell variable must not widen a discard.
const exact = z.string().min(1, 'must not be empty');
const anyState = STATES.join('|');

const terms = z
  .strictObject({
    source: exact.describe('An id from /api/sources'),
    server: exact.describe('The name of a Redis server'),
    queue: exact,
    name: exact.describe('Class or job name'),
    state: z
      .string()
      .regex(
        new RegExp(`^(${anyState})(,(${anyState}))*$`),
        `must be a comma-separated list of ${STATES.join(', ')}`,
      )
      .describe('Comma-separated; retrying,scheduled,unreadable by default'),
    at: instantSchema.describe('Due in this whole second'),
    from: instantSchema.describe('Due at or after'),
    to: instantSchema.describe('Due before'),
    q: exact.max(LIMITS.searchLength).describe('Text in name, queue, arguments or error, in any letter case'),
    search: exact
      .max(LIMITS.searchLength)
      .refine((text) => parseSearch(text).length > 0, 'must hold a word')
      .describe('All of its words, in anything shown of the job. "A phrase" and -word work.'),
    whole: z
      .union([z.boolean(), z.enum(['true', 'false'])], { error: 'must be true or false' })
      .describe('With search: also search the arguments and errors that lists cut short'),
    errorType: exact,
    failedFrom: instantSchema.describe('Last failed at or after'),
    failedTo: instantSchema.describe('Last failed before'),
    value: exact
      .regex(/^(error|arguments):[^=]*=/s, 'must be a filter from /api/groups/:id')
      .describe('A common value, as /api/groups/{id} gives it'),
    group: exact.describe('An id from /api/groups'),
    operation: exact.describe('Discarded by this operation; use with state=discarded'),
  })
  .partial();

export type Filter = z.infer<typeof terms>;

export const isWhole = ({ whole }: Filter): boolean => whole === true || whole === 'true';

/** On its own, `whole` would make a filter that looks narrow and matches every job. */
const wholeNeedsSearch = z.refine<Filter>(
  ({ whole, search }) => whole === undefined || search !== undefined,
  {
    path: ['whole'],
    error: 'only applies with search',
  },
);

export const filterSchema = terms.check(wholeNeedsSearch);

const PAGE_SIZE_RULE = `must be a whole number from 1 to ${LIMITS.pageSize}`;
export const pagingSchema = z.strictObject({
  limit: z.coerce.number({ error: PAGE_SIZE_RULE }).int().min(1).max(LIMITS.pageSize).default(50),
  cursor: exact.optional(),
});

export type Paging = z.infer<typeof pagingSchema>;

export const listQuerySchema = terms.extend(pagingSchema.shape).check(wholeNeedsSearch);
export const exportQuerySchema = terms
  .extend({ format: z.enum(['ndjson', 'csv']).default('ndjson') })
  .check(wholeNeedsSearch);
export const forecastQuerySchema = terms
  .extend({
    range: z
      .enum(['all', 'most'])
      .default('all')
      .describe('With most, jobs that are due far from the others are only counted, as earlier and later'),
  })
  .check(wholeNeedsSearch);
