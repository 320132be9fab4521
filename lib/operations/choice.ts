import { ACTION_ENTRIES } from '../contract/actions';
import { type Filter, instantMs, isWhole } from '../contract/filter';
import type { OperationRequest, SkipReason } from '../contract/operations';
import type { Catalog } from '../catalog/catalog';
import { locate, type Located } from '../catalog/queries/locate';
import { areasOf, Matcher } from '../catalog/queries/matcher';
import type { SharedFields } from '../sources/adapter';
import { iso } from '../util/time';

/** The jobs that a request names, each found or with the reason why not. */
export interface ChosenJobs {
  found: (Located | SkipReason)[];
  subject: string;
  /** Whether jobs that match may be missing: past the job limit, or on a server that is down. */
  truncated: boolean;
  /** Whether every pending job of their sources was read for this request. */
  isPendingFresh: boolean;
}

const TIME_TERMS = new Set(['at', 'from', 'to', 'failedFrom', 'failedTo']);

/** The history outlives the jobs, so it names a cause by one of them, and not only by its id. */
function describeFilter(filter: Filter, example: SharedFields | undefined): string {
  const terms = Object.entries(filter).map(([name, value]) =>
    TIME_TERMS.has(name) && typeof value !== 'boolean'
      ? `${name}=${iso(instantMs(value))}`
      : `${name}=${value}`,
  );
  if (filter.group && example?.displayName) {
    const error = [example.errorType, example.pattern].filter(Boolean).join(': ');
    terms.unshift(`${[example.displayName, error].filter(Boolean).join(' · ').slice(0, 300)};`);
  }
  return terms.length > 0 ? terms.join(' ').slice(0, 1000) : 'all pending jobs';
}

export async function resolveFilter(
  catalog: Catalog,
  filter: Filter,
): Promise<ChosenJobs & { found: Located[] }> {
  const { truncated } = await catalog.readAfresh(filter);
  const matcher = catalog.matcherFor(filter);
  const found: Located[] = [];
  for (const area of areasOf(filter)) {
    for (const run of matcher.runs(catalog.jobSets[area]))
      for (const entry of run) found.push({ area, entry });
  }
  return {
    found,
    subject: describeFilter(filter, found[0]?.entry.shared),
    truncated,
    isPendingFresh: areasOf(filter).includes('pending'),
  };
}

/** As `resolveFilter`, for discarded jobs. Later discards can push those of one operation past the job limit. */
async function resolveCopies(catalog: Catalog, filter: Filter): Promise<ChosenJobs> {
  const chosen = await resolveFilter(catalog, { state: 'discarded', ...filter });
  const matcher = new Matcher({ state: 'discarded', ...filter });
  if (!chosen.truncated || !filter.operation || matcher.hasTimes || isWhole(filter)) return chosen;
  for (const source of catalog.sources.values()) {
    if (source.context.server.fault) continue;
    await source.context.pace.urgently(async () => {
      for await (const entries of source.discardedBeyondLimit())
        for (const entry of entries.filter(matcher.matches)) chosen.found.push({ area: 'discarded', entry });
    });
  }
  return { ...chosen, truncated: catalog.servers.some(({ fault }) => fault) };
}

/** The jobs that a request names by a filter or by ids. */
export async function chooseJobs(
  catalog: Catalog,
  { action, ids, filter }: OperationRequest,
): Promise<ChosenJobs> {
  const isOnCopies = ACTION_ENTRIES[action].areas.includes('discarded');
  if (filter) return (isOnCopies ? resolveCopies : resolveFilter)(catalog, filter);
  const found = await locate(catalog, [...new Set(ids)], isOnCopies ? 'discarded' : 'live');
  const names = [
    ...new Set(found.flatMap((job) => (typeof job === 'string' ? [] : (job.entry.shared.displayName ?? [])))),
  ];
  const examples = names.slice(0, 3).join(', ').slice(0, 300) + (names.length > 3 ? ' and others' : '');
  return {
    found,
    subject: `chosen by id${examples && `: ${examples}`}`,
    truncated: false,
    isPendingFresh: false,
  };
}
