import { type Counts, OVERDUE_AFTER_MS, type Sources } from '../api/jobs';
import { obtain } from '../server/collections';
import { iso } from '../server/time';
import type { Source } from '../sources/source';
import type { Catalog } from './catalog';

type Overview = Sources['sources'][number];

const noCounts = (): Counts => ({ retrying: 0, scheduled: 0, unreadable: 0, overdue: 0, dead: 0 });

/** The sources with their queues and counts. */
export async function readOverview(catalog: Catalog, patienceMs?: number): Promise<Sources> {
  const freshness = await catalog.look(['pending', 'dead'], patienceMs);
  const { pending, dead } = catalog.shelves;
  const overviews = new Map<string, Overview>();
  const queues = new Map<Overview, Map<string | null, Overview['queues'][number]>>();
  const bySource = new Map<Source, Overview>();
  const queueOf = (overview: Overview, name: string | null) =>
    obtain(
      obtain(queues, overview, () => new Map<string | null, Overview['queues'][number]>()),
      name,
      () => ({ name, paused: false, counts: noCounts(), oldestOverdueAt: null }),
    );

  for (const source of catalog.sources.values()) {
    const {
      id,
      library,
      context: { server },
    } = source;
    if (server.fault) continue;
    const status = source.status();
    const overview = obtain(overviews, `${server.name} ${id}`, () => ({
      id,
      server: server.name,
      library,
      schedulerAlive: status.schedulerAlive,
      counts: noCounts(),
      queues: [],
      problems: [],
    }));
    bySource.set(source, overview);
    overview.problems.push(...new Set([...status.problems, ...catalog.faultsOf(source)]));
    for (const { name, paused } of status.queues) queueOf(overview, name).paused = paused;
  }

  const add = (source: Source, name: string | null, what: keyof Counts, count: number) => {
    const overview = bySource.get(source);
    if (!overview) return undefined;
    const queue = queueOf(overview, name);
    overview.counts[what] += count;
    queue.counts[what] += count;
    return queue;
  };
  for (const [{ source, queue, state }, count] of [...pending.kindCounts, ...dead.kindCounts]) {
    if (state !== 'discarded') add(source, queue, state, count);
  }
  const overdueBefore = Date.now() - OVERDUE_AFTER_MS;
  for (const run of pending.jobs.between(
    () => false,
    ({ at }) => at < overdueBefore,
  )) {
    for (const { kind, at } of run) {
      const queue = add(kind.source, kind.queue, 'overdue', 1);
      if (queue) queue.oldestOverdueAt ??= iso(at);
    }
  }

  const byName = (a: string | null, b: string | null) => (a ?? '').localeCompare(b ?? '');
  return {
    ...freshness,
    servers: catalog.servers.map(({ name, address, fault, readOnlyReason }) => ({
      name,
      address: address.label,
      error: fault?.message ?? null,
      readOnlyReason,
    })),
    sources: [...overviews.values()]
      .map((overview) => ({
        ...overview,
        queues: [...(queues.get(overview)?.values() ?? [])].sort((a, b) => byName(a.name, b.name)),
      }))
      .sort((a, b) => byName(a.server + a.id, b.server + b.id)),
  };
}
