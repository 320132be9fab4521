import type { DelayedEntry } from './delayed-entry';

const ENTRIES_EACH_TURN = 300;
const MOST_RECENT = 5000;

/** Chooses the jobs whose counters and failure records are read again, since those change without a trace in the lists. */
export class ReviewTurns {
  private recent: DelayedEntry[] = [];
  private cursor: Iterator<DelayedEntry> | undefined;

  constructor(private readonly everyEntry: () => Iterator<DelayedEntry>) {}

  /** A worker writes the failure record after it schedules the retry, so new jobs get a second look. */
  addRecent(entry: DelayedEntry): void {
    if (this.recent.length < MOST_RECENT) this.recent.push(entry);
  }

  takeRecent(): DelayedEntry[] {
    return this.recent.splice(0);
  }

  /** The recent jobs, and the next few of all jobs. */
  takeTurn(): DelayedEntry[] {
    const entries = this.takeRecent();
    for (let taken = 0; taken < ENTRIES_EACH_TURN; taken++) {
      const next = (this.cursor ??= this.everyEntry()).next();
      if (next.done) {
        this.cursor = undefined;
        break;
      }
      entries.push(next.value);
    }
    return [...new Set(entries)];
  }
}
