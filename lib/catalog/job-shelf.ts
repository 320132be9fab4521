import { getHeapStatistics, setFlagsFromString } from 'node:v8';
import { tally } from '../server/collections';
import type { Area, Entry, Kind, Ref, Shelf, Source, Summary } from '../sources/source';
import { type Before, SortedList } from './sorted-list';

const HEAP_CHECKED_EVERY = 1024;
const HEAP_FULL = 0.75;
const HEAP_ROOMY = 0.5;
const LARGE_HEAP_BYTES = 200e6;
/** V8's limit includes this much for new objects, in which no job stays. */
const YOUNG_HEAP_BYTES = 48 * 1024 * 1024;
let isHeapTight = false;

/** All jobs of one area, from every source: pending ones earliest first, the others newest first. */
export class JobShelf implements Shelf {
  readonly jobs = new SortedList<Entry>();
  /** The same jobs roughly as they lie in memory, which is several times faster to scan than their sorted order can be. */
  readonly unordered: Entry[] = [];
  readonly kindCounts = new Map<Kind, number>();
  /** Goes up with every change, so that results can be cached. */
  version = 0;

  private readonly direction: 1 | -1;
  /** Lower than the job limit when large jobs fill the heap first. */
  private fitting = Infinity;

  constructor(
    readonly area: Area,
    private readonly maxJobs: number,
  ) {
    this.direction = area === 'pending' ? 1 : -1;
  }

  get isFull(): boolean {
    return this.jobs.size >= Math.min(this.maxJobs, this.fitting);
  }

  admits(at: number): boolean {
    return !this.isFull || (at - (this.jobs.last?.at ?? at)) * this.direction < 0;
  }

  add(entry: Entry): void {
    const displaced = this.isFull ? this.jobs.last : undefined;
    this.jobs.insert(entry, this.before(entry, entry.kind.source.tag));
    entry.slot = this.unordered.push(entry) - 1;
    this.count(entry.kind, 1);
    displaced?.kind.source.evict(this.area, displaced);
  }

  remove(entry: Entry): void {
    if (!this.jobs.delete(entry, this.before(entry, entry.kind.source.tag))) return;
    const last = this.unordered.pop();
    if (last && last !== entry) this.unordered[(last.slot = entry.slot)] = last;
    this.count(entry.kind, -1);
  }

  revise(entry: Entry, summary: Summary): void {
    this.count(entry.kind, -1);
    Object.assign(entry, summary);
    this.count(entry.kind, 1);
  }

  find(source: Source, ref: Ref): Entry | undefined {
    const entry = this.jobs.at(this.before(ref, source.tag));
    return entry?.at === ref.at && entry.key === ref.key && entry.kind.source === source ? entry : undefined;
  }

  before({ at, key }: Ref, tag: string): Before<Entry> {
    const { direction } = this;
    return (other) => {
      if (other.at !== at) return (other.at - at) * direction < 0;
      return other.key < key || (other.key === key && other.kind.source.tag < tag);
    };
  }

  inOrder(entries: Entry[]): Entry[] {
    return entries.toSorted((a, b) => (this.before(b, b.kind.source.tag)(a) ? -1 : 1));
  }

  private count(kind: Kind, change: number): void {
    tally(this.kindCounts, kind, change);
    if (++this.version % HEAP_CHECKED_EVERY !== 0) return;
    const { used_heap_size: used, heap_size_limit: total } = getHeapStatistics();
    const limit = total - YOUNG_HEAP_BYTES;
    if (used > Math.min(LARGE_HEAP_BYTES, limit / 4) && !isHeapTight) {
      // V8 would let the heap reach several times its live size, which with a million jobs is gigabytes.
      setFlagsFromString('--heap-growing-percent=15');
      isHeapTight = true;
    }
    if (used > limit * HEAP_FULL) this.fitting = Math.min(this.fitting, this.jobs.size);
    else if (used < limit * HEAP_ROOMY) this.fitting = Infinity;
  }
}
