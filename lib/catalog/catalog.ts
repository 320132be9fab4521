import { setTimeout as sleep } from 'node:timers/promises';
import type { Freshness } from '../api/jobs';
import { isProblem, messageOf } from '../api/problem';
import type { Masker } from '../json/mask';
import { reachable, type RedisServer } from '../redis/server';
import { obtain } from '../server/collections';
import { Rerun } from '../server/rerun';
import { iso, waitAtMost } from '../server/time';
import { Discovery, type Wanted } from '../sources/discovery';
import type { Area, Source } from '../sources/source';
import { JobShelf } from './job-shelf';

/** Refreshing stops this long after the last request. */
const WATCH_MS = 4000;
const REFRESH_EVERY_MS = 1000;
/** How long a request waits for a first read, or for a catalog that has been asleep. */
const PATIENCE_MS = 150;
const PATIENCE_WITHOUT_ROWS_MS = 500;

export interface CatalogOptions extends Wanted {
  maxJobs: number;
  masker: Masker;
  onFault(error: unknown): void;
}

/** Something that is read again and again while an area is watched. */
interface Feed {
  server: RedisServer;
  run: Rerun;
  source?: Source;
  urgently<Value>(work: () => Promise<Value>): Promise<Value>;
  isLooping: boolean;
  /** Set when an action changed what it reads. */
  isOutdated: boolean;
  fault?: string;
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

    const behind = (area: Area) =>
      this.feedsOf([area], up).filter(
        (feed) => wereAsleep.includes(area) || feed.isOutdated || !feed.run.hasSucceeded,
      );
    const scans = this.discoveries.filter(
      (feed) => up.includes(feed.server) && (wasAllAsleep || !feed.run.hasSucceeded),
    );
    if (scans.length > 0 || areas.some((area) => behind(area).length > 0)) {
      const catchUp = (feeds: Feed[]) => Promise.allSettled(feeds.map((feed) => this.advance(feed)));
      const caughtUp = Promise.all([catchUp(areas.flatMap(behind)), catchUp(scans)]).then(() =>
        catchUp(this.feedsOf(areas, up).filter(({ run }) => !run.hasSucceeded)),
      );
      const hasRows = () => areas.some((area) => this.shelves[area].jobs.size > 0);
      await waitAtMost(patienceMs ?? PATIENCE_MS, caughtUp);
      for (let waited = 0; !hasRows() && waited < PATIENCE_WITHOUT_ROWS_MS; waited += 25) {
        if (await waitAtMost(25, caughtUp)) break;
      }
    }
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
      complete: [...this.discoveries, ...feeds].every(({ run, server }) => run.hasSucceeded && !server.fault),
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

function readNow(feed: Feed): Promise<void> {
  feed.isOutdated = false;
  return feed.urgently(() => feed.run.fresh());
}
