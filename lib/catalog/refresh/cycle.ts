import type { Clock } from '../../util/clock';

const REST_MS = 1000;
/** A read that ended this recently is as good as a new one. */
const FRESH_FOR_MS = 50;

/** Something that is read again and again: one area of a source, or a server's list of sources. */
export interface Reader {
  /** A routine read may end early once `isSuperseded` says that a fresh one is waiting behind it. */
  read(isSuperseded: () => boolean): Promise<void>;
  /** Lets reads run at full speed for as long as `work` takes. */
  urgently(work: () => Promise<void>): Promise<void>;
  /** While this holds, routine reads are left out. */
  isBlocked(): boolean;
  /** A picture that nobody has watched for this long counts as outdated. */
  staleAfterMs: number;
}

interface Read {
  done: Promise<void>;
  /** The count of changes when it began, all of which it will see. */
  changes: number;
  /** False when somebody has asked for exactly this read. */
  isRoutine: boolean;
}

type State =
  | { phase: 'asleep' }
  | { phase: 'resting'; cancelTimer(): void }
  | { phase: 'reading'; read: Read; next?: Promise<void> };

/**
 * Decides when one reader reads. There is never more than one read under way.
 *
 *   asleep  ── watch, or readNow ──▶  reading  ── ends, still watched ──▶  resting
 *      ▲                               │    ▲                                │ │
 *      ├──── ends, no longer watched ──┘    └─ after a second, or readNow ───┘ │
 *      └─────────────────────── no longer watched ─────────────────────────────┘
 */
export class RefreshCycle {
  /** When the last read that succeeded began. */
  asOf: number | undefined;
  /** What the last read threw, if it failed. */
  failure: unknown;

  private state: State = { phase: 'asleep' };
  private watchedUntil = -Infinity;
  private succeededAt = -Infinity;
  private changes = 0;
  private changesRead = 0;

  constructor(
    private readonly reader: Reader,
    private readonly clock: Clock,
  ) {}

  get phase(): State['phase'] {
    return this.state.phase;
  }

  /** How what has been read compares with Redis. */
  get picture(): 'missing' | 'outdated' | 'current' {
    if (this.asOf === undefined) return 'missing';
    return this.changesRead < this.changes ? 'outdated' : 'current';
  }

  /** Keeps reading until that time. If the picture is behind, it gives the read that will bring it up to date. */
  watch(until: number): Promise<void> | undefined {
    const [wasWatched, age] = [this.isWatched, this.clock.now() - this.succeededAt];
    this.watchedUntil = Math.max(this.watchedUntil, until);
    if (!wasWatched && this.picture === 'current' && age > this.reader.staleAfterMs) this.changes++;

    if (this.picture !== 'current') return this.catchUp();
    if (!wasWatched && age > FRESH_FOR_MS)
      return this.state.phase === 'reading' ? this.state.read.done : this.start({ isRoutine: true });
    if (this.state.phase === 'asleep') this.rest();
    return undefined;
  }

  /** Notes that Redis has changed. The picture is outdated until a read that began after this has ended. */
  invalidate(): void {
    this.changes++;
    if (this.isWatched) void this.catchUp();
  }

  /** A whole read at full speed, which begins no earlier than this call. */
  readNow(): Promise<void> {
    return this.urgently(() => {
      const { state } = this;
      if (state.phase !== 'reading') return this.start({ isRoutine: false });
      const begin = () => this.startOrClaim();
      return (state.next ??= state.read.done.then(begin, begin));
    });
  }

  stopWatching(): void {
    this.watchedUntil = -Infinity;
  }

  private get isWatched(): boolean {
    return this.watchedUntil > this.clock.now();
  }

  private catchUp(): Promise<void> {
    const { state } = this;
    const willDo = state.phase === 'reading' && state.read.changes === this.changes;
    return willDo ? this.urgently(() => state.read.done) : this.readNow();
  }

  /** Somebody else may have started a read in the moment since the last one ended, and that one is new enough. */
  private startOrClaim(): Promise<void> {
    if (this.state.phase !== 'reading') return this.start({ isRoutine: false });
    this.state.read.isRoutine = false;
    return this.state.read.done;
  }

  private urgently(work: () => Promise<void>): Promise<void> {
    return noticed(this.reader.urgently(work));
  }

  private start({ isRoutine }: Pick<Read, 'isRoutine'>): Promise<void> {
    if (this.state.phase === 'resting') this.state.cancelTimer();
    const read: Read = { changes: this.changes, isRoutine, done: Promise.resolve() };
    this.state = { phase: 'reading', read };
    return (read.done = noticed(this.perform(read)));
  }

  private async perform(read: Read): Promise<void> {
    const startedAt = this.clock.now();
    try {
      let hasEndedEarly = false;
      await this.reader.read(
        () =>
          (hasEndedEarly = read.isRoutine && this.state.phase === 'reading' && this.state.next !== undefined),
      );
      if (!hasEndedEarly)
        [this.asOf, this.succeededAt, this.failure] = [startedAt, this.clock.now(), undefined];
    } catch (error) {
      throw (this.failure = error);
    } finally {
      // After a failure too, or a source that cannot be read would hold up every request.
      this.changesRead = read.changes;
      this.rest();
    }
  }

  private rest(): void {
    this.state = this.isWatched
      ? { phase: 'resting', cancelTimer: this.clock.after(REST_MS, () => this.wake()) }
      : { phase: 'asleep' };
  }

  private wake(): void {
    if (!this.isWatched || this.reader.isBlocked()) this.rest();
    else void (this.picture === 'current' ? this.start({ isRoutine: true }) : this.catchUp());
  }
}

/** Nobody has to wait for a read, so its failure must not count as unhandled. `failure` keeps it. */
function noticed(read: Promise<void>): Promise<void> {
  read.catch(() => {});
  return read;
}
