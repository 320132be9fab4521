import { LRUCache } from 'lru-cache';
import { z } from 'zod';
import { type Area, AREAS, type Filter, type Paging } from '../../contract/filter';
import type { Forecast, Freshness, Group, Job, Page, Timestamp } from '../../contract/jobs';
import type { Policy } from '../../contract/policies';
import { lowerBound } from '../../util/collections';
import { iso } from '../../util/time';
import type { Entry } from '../../sources/adapter';
import { countByCause, countBySecond, countJobs, forecast } from './aggregates';
import type { Catalog } from '../catalog';
import { decodeCursor, encodeCursor } from './cursor';
import { areasOf, dueAtOf, Matcher } from './matcher';
import { presentJob } from './present';

const jobPlace = z.tuple([z.enum(AREAS), z.number(), z.string(), z.string()]);
const timestampPlace = z.tuple([z.number()]);
const groupPlace = z.tuple([z.number(), z.string()]);

/** Takes one item more than the page holds, to know whether another follows. */
function pageOf<Found, Item>(
  found: Found[],
  limit: number,
  present: (found: Found) => Item,
  placeOf: (found: Found) => unknown[],
) {
  const last = found[limit - 1];
  return {
    items: found.slice(0, limit).map(present),
    nextCursor: last && found.length > limit ? encodeCursor(placeOf(last)) : null,
  };
}

/** The lists that the API serves, all from the catalog. */
export class Lists {
  /** Results hold on to jobs, so they expire even when nothing replaces them. */
  private readonly results = new LRUCache<string, { version: string; value: unknown }>({
    max: 30,
    ttl: 30_000,
    ttlAutopurge: true,
  });

  constructor(
    private readonly catalog: Catalog,
    private readonly policies: () => Promise<Policy[]>,
  ) {}

  async jobs(filter: Filter, paging: Paging): Promise<Page<Job>> {
    const place = decodeCursor(paging.cursor, jobPlace);
    const { areas, matcher, freshness, policies } = await this.open(filter);
    const found: { area: Area; entry: Entry }[] = [];
    const counts = this.cached(
      'jobs',
      filter,
      () => new Map(areas.map((area) => [area, countJobs(this.catalog.jobSets[area], matcher)])),
    );

    for (const area of areas.filter((area) => !place || AREAS.indexOf(area) >= AREAS.indexOf(place[0]))) {
      const jobSet = this.catalog.jobSets[area];
      // The NUL puts the place just past the job that it names.
      const isPassed =
        place?.[0] === area ? jobSet.before({ at: place[1], key: place[2] }, `${place[3]}\0`) : undefined;
      const few = counts.get(area)?.few;
      for (const run of few ? [few.filter((entry) => !isPassed?.(entry))] : matcher.runs(jobSet, isPassed)) {
        for (const entry of run.slice(0, paging.limit + 1 - found.length)) found.push({ area, entry });
        if (found.length > paging.limit) break;
      }
    }
    const page = pageOf(
      found,
      paging.limit,
      ({ area, entry }) => presentJob(area, entry, policies),
      ({ area, entry }) => [area, entry.at, entry.key, entry.shared.source.tag],
    );
    return { ...page, total: [...counts.values()].reduce((sum, { total }) => sum + total, 0), ...freshness };
  }

  async timestamps(filter: Filter, paging: Paging): Promise<Page<Timestamp>> {
    const [after = -Infinity] = decodeCursor(paging.cursor, timestampPlace) ?? [];
    const { matcher, freshness, policies } = await this.open(filter);
    const seconds = this.cached('timestamps', filter, () =>
      countBySecond(this.catalog.jobSets.pending, matcher),
    );
    const start = lowerBound(seconds, ({ dueAt }) => dueAt <= after);
    const page = pageOf(
      seconds.slice(start, start + paging.limit + 1),
      paging.limit,
      ({ dueAt, count, retrying, first }) => ({
        dueAt: iso(dueAt),
        count,
        retrying,
        job: count === 1 ? presentJob('pending', first, policies) : undefined,
      }),
      ({ dueAt }) => [dueAt],
    );
    return { ...page, total: seconds.length, ...freshness };
  }

  async groups(filter: Filter, paging: Paging): Promise<Page<Group>> {
    const [size = Infinity, after = ''] = decodeCursor(paging.cursor, groupPlace) ?? [];
    const { areas, matcher, freshness, policies } = await this.open(filter);
    const causes = this.cached('groups', filter, () =>
      countByCause(
        areas.map((area) => this.catalog.jobSets[area]),
        matcher,
      ),
    );
    const start = lowerBound(causes, ({ count, id }) => count > size || (count === size && id <= after));
    const page = pageOf(
      causes.slice(start, start + paging.limit + 1),
      paging.limit,
      ({ id, count, area, first }) => {
        const { name, errorType, pattern } = first.shared;
        const dueAt = dueAtOf(area, first);
        const example = presentJob(area, first, policies);
        return {
          id,
          name,
          errorType,
          pattern: pattern ?? '',
          count,
          nextDueAt: dueAt === null ? null : iso(dueAt),
          example,
        };
      },
      ({ count, id }) => [count, id],
    );
    return { ...page, total: causes.length, ...freshness };
  }

  async forecast(filter: Filter): Promise<Forecast> {
    const { matcher, freshness } = await this.open(filter);
    return {
      ...this.cached('forecast', filter, () => forecast(this.catalog.jobSets.pending, matcher)),
      ...freshness,
    };
  }

  private async open(
    filter: Filter,
  ): Promise<{ areas: Area[]; matcher: Matcher; freshness: Freshness; policies: Policy[] }> {
    const areas = areasOf(filter);
    const [, policies] = await Promise.all([this.catalog.look(areas), this.policies()]);
    return { areas, matcher: new Matcher(filter), freshness: this.catalog.freshness(areas), policies };
  }

  private versionFor(filter: Filter): string {
    const { jobSets, servers } = this.catalog;
    return [
      ...areasOf(filter).map((area) => jobSets[area].version),
      ...servers.map(({ fault }) => !fault),
    ].join();
  }

  private cached<Value>(list: string, filter: Filter, compute: () => Value): Value {
    const [key, version] = [list + JSON.stringify(filter), this.versionFor(filter)];
    let result = this.results.get(key);
    if (result?.version !== version) this.results.set(key, (result = { version, value: compute() }));
    return result.value as Value;
  }
}
