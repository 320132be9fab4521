import type { Filter } from '../api/filter';
import type { SkipReason } from '../api/operations';
import type { Catalog } from '../catalog/catalog';
import type { Located } from '../catalog/locate';
import { areasOf, Matcher } from '../catalog/matcher';
import { reachable } from '../redis/server';

/** The jobs that a request names, each found or with the reason why not. */
export interface Targets {
  found: (Located | SkipReason)[];
  subject: string;
  /** Whether jobs that match may be missing: past the job limit, or on a server that is down. */
  truncated: boolean;
  /** Whether every pending job of their sources was read for this request. */
  isPendingFresh: boolean;
}

export function describeFilter(filter: Filter): string {
  const terms = Object.entries(filter).map(([name, value]) => `${name}=${value}`);
  return terms.length > 0 ? terms.join(' ').slice(0, 1000) : 'all pending jobs';
}

/** Makes the catalog complete and current for whatever the filter can match, and says if it could not. */
export async function readAfresh(catalog: Catalog, filter: Filter): Promise<{ truncated: boolean }> {
  const isWanted = ({ name }: { name: string }) => (filter.server ?? name) === name;
  const wanted = catalog.servers.filter(isWanted);
  const servers = wanted.length > 0 ? await reachable(wanted) : [];
  const sources = () =>
    [...catalog.sources.values()].filter(
      (source) =>
        servers.includes(source.context.server) &&
        (filter.source ?? source.id) === source.id &&
        (source.library === 'resque' || !filter.queue || source.scope === `${source.id}:${filter.queue}`),
    );

  const known = sources();
  const namesOneSource = filter.source && (filter.queue || known[0]?.library === 'resque');
  const needsScan = !(namesOneSource && known.length === servers.length);
  await Promise.all([catalog.readNow(areasOf(filter), known), needsScan && catalog.discover(servers)]);
  await catalog.readNow(
    areasOf(filter),
    sources().filter((source) => !known.includes(source)),
  );
  const isCutShort = sources().some((source) => areasOf(filter).some((area) => source.isTruncated(area)));
  return { truncated: isCutShort || servers.length < wanted.length };
}

export async function resolveFilter(
  catalog: Catalog,
  filter: Filter,
): Promise<Targets & { found: Located[] }> {
  const { truncated } = await readAfresh(catalog, filter);
  const matcher = new Matcher(filter);
  const found: Located[] = [];
  for (const area of areasOf(filter)) {
    for (const run of matcher.runs(catalog.shelves[area]))
      for (const entry of run) found.push({ area, entry });
  }
  return {
    found,
    subject: describeFilter(filter),
    truncated,
    isPendingFresh: areasOf(filter).includes('pending'),
  };
}

/** As `resolveFilter`, for discarded jobs. Later discards can push those of one operation past the job limit. */
export async function resolveCopies(catalog: Catalog, filter: Filter): Promise<Targets> {
  const targets = await resolveFilter(catalog, { state: 'discarded', ...filter });
  const matcher = new Matcher({ state: 'discarded', ...filter });
  if (!targets.truncated || !filter.operation || matcher.hasTimes) return targets;
  for (const source of catalog.sources.values()) {
    if (source.context.server.fault) continue;
    await source.context.pace.urgently(async () => {
      for await (const entries of source.discardedBeyondLimit())
        for (const entry of entries.filter(matcher.matches)) targets.found.push({ area: 'discarded', entry });
    });
  }
  return { ...targets, truncated: catalog.servers.some(({ fault }) => fault) };
}
