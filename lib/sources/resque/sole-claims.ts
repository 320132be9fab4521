import type { Counters } from './counters';
import type { DelayedEntry } from './delayed-entry';
import { classNameOf } from './job-list';

/**
 * Tells when a job is known to have its counter to itself, without a new walk through every timestamp.
 *
 * Another job comes to share a counter by failing, which rewrites the failure record beside it. So where that record has not
 * changed since before the last whole walk began, that walk met every such job.
 */
export class SoleClaims {
  private walksBegun = 0;
  private lastWholeWalk = 0;
  private doubtedAfterWalk = 0;
  /** A job that has left may come back without failing, by a reschedule or an undo. */
  private readonly onceShared = new Set<string>();

  constructor(private readonly counters: Counters) {}

  /** Gives the function to call if the walk reaches its end. */
  beginWalk(): () => void {
    const walk = ++this.walksBegun;
    return () => void (this.lastWholeWalk = walk);
  }

  /** Call it when a job's records are first read, or are found changed. It marks the list, which keeps entries small. */
  noteRecords({ list }: DelayedEntry): void {
    list.changedAfterWalk = this.walksBegun;
  }

  /** Call it once the job's claim has been withdrawn. */
  noteLeaving({ counter }: DelayedEntry): void {
    if (counter === undefined) return;
    if (this.counters.isClaimed(counter)) this.onceShared.add(counter);
    else this.onceShared.delete(counter);
  }

  doubtAll(): void {
    this.doubtedAfterWalk = this.walksBegun;
  }

  /** It holds only if the job's records have just been read again. */
  isSole(entry: DelayedEntry): boolean {
    const { counter, signature, failedAt, list } = entry;
    const hasOwnRecord = counter !== undefined && signature === undefined && failedAt !== null;
    return (
      hasOwnRecord &&
      Math.max(list.changedAfterWalk, this.doubtedAfterWalk) < this.lastWholeWalk &&
      this.counters.withDefaultIdentifier.has(classNameOf(entry)) &&
      this.counters.claimsOn(counter) === 1 &&
      !this.onceShared.has(counter)
    );
  }
}
