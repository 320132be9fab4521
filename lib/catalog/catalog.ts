import { setTimeout as sleep } from 'node:timers/promises';
import type { Freshness } from '../api/jobs';
import { LIMITS } from '../api/limits';
import { isProblem, messageOf } from '../api/problem';
import type { Masker } from '../json/mask';
import { reachable, type RedisServer } from '../redis/server';
import { obtain } from '../server/collections';
import { Rerun } from '../server/rerun';
import { iso, waitAtMost } from '../server/time';
import { Discovery, type Wanted } from '../sources/discovery';
import type { Area, Source } from '../sources/source';
import { type Feed, isWhole, readNow } from './feed';
import { JobShelf } from './job-shelf';

/** Refreshing stops this long after the last request. */
const WATCH_MS = 4000;
const REFRESH_EVERY_MS = 1000;
/** How long a request waits for reads. A first read that has filled the largest page is not waited for at all. */
const PATIENCE_MS = { withRows: 120, withoutRows: 600, onWaking: 150, forMending: 1000 };
const STALE_AFTER_MS = 30_000;

export interface CatalogOptions extends Wanted {
  maxJobs: number;
  masker: Masker;
  onFault(error: unknown): void;
}

/** The in-memory picture of all jobs, and when to bring it up to date. Redis stays the truth. */
export class Catalog {
  readonly shelves: Record<Area, JobShelf>;
  readonly sources = new Map<string, Source>();

  private readonly discoveries: Feed[];
  private readonly feeds: Record<Area, Map<Source, Feed>> = {
    pending: new Map(),
    dead: new Map(),
    discarded: new Map(),
  };
  private readonly watchedUntil: Record<Area, number> = { pending: 0, dead: 0, discarded: 0 };
  private readonly actionsUnderWay = new Map<Source, number>();
  private readonly parked: (() => void)[] = [];
  private isClosed = false;

  constructor(
    readonly servers: RedisServer[],
    private readonly options: CatalogOptions,
  ) {
    const shelf = (area: Area) => new JobShelf(area, options.maxJobs);
    this.shelves = { pending: shelf('pending'), dead: shelf('dead'), discarded: shelf('discarded') };
    this.discoveries = servers.map((server) => {
      const { scan, pace } = new Discovery(
        server,
        options,
        { shelves: this.shelves, masker: options.masker },
        (source) => {
          this.sources.set(source.tag, source);
          for (const area of this.watchedAreas()) this.keepFresh(this.feedOf(area, source), [area]);
        },
        () =>
          new Promise<void>((resolve) =>
            this.watchedAreas().length > 0 ? resolve() : this.parked.push(resolve),
          ),
      );
      return {
        server,
        run: scan,
        urgently: (work) => pace.urgently(work),
        isLooping: false,
        isOutdated: false,
      };
    });
  }

  /** Call before reading a shelf. Throws when no Redis answers; waits briefly if the picture is not current. */
  async look(areas: Area[], patienceMs?: number): Promise<Freshness> {
    const up = await reachable(this.servers);
    const now = Date.now();
    const wereAsleep = areas.filter((area) => this.watchedUntil[area] < now);
    const wasAllAsleep = this.watchedAreas().length === 0;
    for (const area of areas)
      this.watchedUntil[area] = Math.max(this.watchedUntil[area], now + Math.max(WATCH_MS, patienceMs ?? 0));
    for (const resume of this.parked.splice(0)) resume();

    for (const feed of this.feedsOf(wereAsleep, up)) {
      if (feed.run.hasSucceeded && now - feed.run.endedAt > STALE_AFTER_MS) feed.isOutdated = true;
    }
    const behind = (area: Area) =>
      this.feedsOf([area], up).filter((feed) => wereAsleep.includes(area) || !isWhole(feed));
    const scans = this.discoveries.filter(
      (feed) => up.includes(feed.server) && (wasAllAsleep || !feed.run.hasSucceeded),
    );
    const feeds = areas.flatMap(behind);
    if (scans.length + feeds.length > 0) await this.catchUp(areas, up, [...feeds, ...scans], patienceMs);
    for (const feed of this.discoveries) this.keepFresh(feed, null);
    for (const area of areas) for (const feed of this.feedsOf([area], up)) this.keepFresh(feed, [area]);
    return this.freshness(areas);
  }

  freshness(areas: Area[]): Freshness {
    const feeds = this.feedsOf(areas, this.servers);
    const oldest = feeds.reduce(
      (at, { run, server }) => (run.hasSucceeded && !server.fault ? Math.min(at, run.startedAt) : at),
      Date.now(),
    );
    return {
      complete: [...this.discoveries, ...feeds].every((feed) => isWhole(feed) && !feed.server.fault),
      truncated: areas.some((area) => [...this.sources.values()].some((source) => source.isTruncated(area))),
      asOf: iso(oldest),
    };
  }

  /** Why a source could not be read, where its server is otherwise well. */
  faultsOf(source: Source): string[] {
    return Object.values(this.feeds).flatMap((feeds) => feeds.get(source)?.fault ?? []);
  }

  /** Scans these servers for sources, starting now. */
  async discover(servers: RedisServer[]): Promise<void> {
    await Promise.all(this.discoveries.filter(({ server }) => servers.includes(server)).map(readNow));
  }

  /** A complete read that starts now, at full speed. */
  async readNow(areas: Area[], sources: Source[]): Promise<void> {
    await Promise.all(areas.flatMap((area) => sources.map((source) => readNow(this.feedOf(area, source)))));
  }

  /** Holds back background reads of a source, which would only chase the action, and marks what it changed. */
  async during<Value>(source: Source, changed: Area[], action: () => Promise<Value>): Promise<Value> {
    const count = (change: number) =>
      this.actionsUnderWay.set(source, (this.actionsUnderWay.get(source) ?? 0) + change);
    count(1);
    try {
      return await source.context.pace.urgently(action);
    } finally {
      count(-1);
      const feeds = changed.map((area) => this.feedOf(area, source));
      for (const feed of feeds) feed.isOutdated = true;
      const watched = this.watchedAreas();
      for (const area of changed)
        if (watched.includes(area)) this.advance(this.feedOf(area, source)).catch(() => {});
    }
  }

  close(): void {
    this.isClosed = true;
  }

  /** Starts these feeds, and waits for them as long as a request should. */
  private async catchUp(areas: Area[], up: RedisServer[], feeds: Feed[], patienceMs = 0): Promise<void> {
    const advance = (some: Feed[]) => Promise.allSettled(some.map((feed) => this.advance(feed)));
    const isFirstRead = feeds.some(({ run }) => !run.hasSucceeded);
    const caughtUp = advance(feeds).then(() =>
      advance(this.feedsOf(areas, up).filter(({ run }) => !run.hasSucceeded)),
    );
    const start = performance.now();
    const isWorthWaiting = () => {
      const waited = performance.now() - start;
      const rows = areas.reduce((sum, area) => sum + this.shelves[area].jobs.size, 0);
      if (waited < patienceMs) return true;
      if (feeds.some(({ mending }) => mending)) return waited < PATIENCE_MS.forMending;
      if (!isFirstRead) return waited < PATIENCE_MS.onWaking;
      return rows < LIMITS.pageSize && waited < (rows > 0 ? PATIENCE_MS.withRows : PATIENCE_MS.withoutRows);
    };
    while (isWorthWaiting()) if (await waitAtMost(10, caughtUp)) return;
  }

  private watchedAreas(): Area[] {
    const areas = Object.keys(this.watchedUntil) as Area[];
    return this.isClosed ? [] : areas.filter((area) => this.watchedUntil[area] > Date.now());
  }

  private feedsOf(areas: Area[], servers: RedisServer[]): Feed[] {
    const sources = [...this.sources.values()].filter(({ context }) => servers.includes(context.server));
    return areas.flatMap((area) => sources.map((source) => this.feedOf(area, source)));
  }

  private feedOf(area: Area, source: Source): Feed {
    return obtain(this.feeds[area], source, () => ({
      source,
      server: source.context.server,
      run: new Rerun(() => source.refresh(area)),
      urgently: (work) => source.context.pace.urgently(work),
      isLooping: false,
      isOutdated: false,
    }));
  }

  /** One more read: at full speed if it is the first or follows an action, else within the server's allowance. */
  private async advance(feed: Feed): Promise<void> {
    try {
      if (!feed.run.hasSucceeded) await feed.urgently(() => feed.run.current());
      if (feed.isOutdated) await readNow(feed);
      else if (feed.mending) await feed.mending;
      else if (Date.now() - feed.run.endedAt > 50) await feed.run.current();
      feed.fault = undefined;
    } catch (error) {
      if (feed.fault !== messageOf(error) && !isProblem(error)) this.options.onFault(error);
      feed.fault = isProblem(error) && error.status === 503 ? undefined : messageOf(error);
      throw error;
    }
  }

  /** Repeats a feed while its area is watched; with null, while any is. */
  private keepFresh(feed: Feed, areas: Area[] | null): void {
    if (feed.isLooping) return;
    feed.isLooping = true;
    void (async () => {
      while (this.watchedAreas().some((area) => areas?.includes(area) ?? true)) {
        const isHeld = feed.server.fault || (feed.source && this.actionsUnderWay.get(feed.source));
        if (!isHeld && Date.now() - feed.run.endedAt >= REFRESH_EVERY_MS / 2)
          await this.advance(feed).catch(() => {});
        await sleep(REFRESH_EVERY_MS, undefined, { ref: false });
      }
      feed.isLooping = false;
    })();
  }
}
