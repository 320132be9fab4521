import { digestIn, digestOf, GONE, type JobList, type Listed } from './job-list';

/** An element that needs an entry. */
export interface Unread {
  list: JobList;
  key: string;
  position: number;
  bytes: Buffer;
}

/** One reading of a list, from `next` to its end, which gives each element its key and reuses the entries it can. */
export class ListRead {
  readonly entries: Listed[] = [];
  /** Entries not met yet. Those left at the end have gone from the list. */
  readonly unmet = new Map<string, Listed>();
  readonly twins = new Map<string, number>();
  /** The keys of identical jobs that were acted on. They are never given out again, so a stale id cannot hit a twin. */
  readonly retired = new Set<string>();
  tail = '';
  isPartial = false;

  private readonly nextCopy = new Map<string, number>();

  constructor(
    readonly list: JobList,
    readonly length: number,
    private readonly expectedTail: string,
    public next: number,
    /** Tells apart equal entries of different failed lists. */
    private readonly keySuffix: string,
  ) {}

  /** Call once `retired` is filled. */
  begin(): void {
    for (const entry of this.list.entries) {
      if (entry.position === GONE) continue;
      if (entry.position >= this.next) this.unmet.set(entry.key, entry);
      else {
        this.keyFor(digestIn(entry.key));
        this.entries.push(entry);
      }
    }
  }

  /** Takes the next element, and returns it if it is new. */
  meet(bytes: Buffer): Unread | undefined {
    const position = this.next++;
    const key = this.keyFor((this.tail = digestOf(bytes)));
    const known = this.unmet.get(key);
    if (!known || known.position === GONE) return { list: this.list, key, position, bytes };
    this.unmet.delete(key);
    known.position = position;
    this.entries.push(known);
    return undefined;
  }

  endEarly(tail: string): void {
    this.next = this.length;
    this.tail = tail;
  }

  /** The job limit has no room for an element. */
  leaveOut(): void {
    this.isPartial = true;
    // The rest of a timestamp has no room either, but a failed list's newest entries are at its end.
    if (this.list.dueAt !== null && this.unmet.size === 0) this.endEarly(this.expectedTail);
  }

  private keyFor(digest: string): string {
    let copy = this.nextCopy.get(digest) ?? 0;
    if (copy > 0) this.twins.set(digest, (this.twins.get(digest) ?? 1) + 1);
    const keyOf = () => digest + this.keySuffix + (copy > 0 ? `_${copy}` : '');
    while (this.retired.size > 0 && this.retired.has(keyOf())) copy++;
    this.nextCopy.set(digest, copy + 1);
    return keyOf();
  }
}
