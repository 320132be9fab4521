import { areaOf, type Filter, instantMs, type State } from '../api/filter';
import { escapeRegExp } from '../json/mask';
import { obtain } from '../server/collections';
import { type Area, AREAS, type Entry, type Kind } from '../sources/source';
import type { JobShelf } from './job-shelf';
import type { Before } from './sorted-list';

const RUN_LENGTH = 2048;
const MOST_KINDS_ASKED = 1000;
const DEFAULT_STATES: State[] = ['retrying', 'scheduled', 'unreadable'];

const statesOf = (filter: Filter): string[] => filter.state?.split(',') ?? DEFAULT_STATES;

export const areasOf = (filter: Filter): Area[] =>
  AREAS.filter((area) => statesOf(filter).map(areaOf).includes(area));

export const dueAtOf = (area: Area, entry: Entry): number | null =>
  area === 'pending' ? entry.at : (entry.dueAt ?? null);

type Verdict = 'all' | 'none' | 'by-text';

/** A filter, compiled for one scan. What jobs share is judged once for each kind. */
export class Matcher {
  readonly from: number;
  readonly to: number;
  readonly hasTimes: boolean;

  private readonly states: string[];
  private readonly text: RegExp | undefined;
  private readonly verdicts = new Map<Kind, Verdict>();

  constructor(private readonly filter: Filter) {
    const second = filter.at === undefined ? undefined : Math.floor(instantMs(filter.at) / 1000) * 1000;
    this.from = Math.max(second ?? -Infinity, filter.from === undefined ? -Infinity : instantMs(filter.from));
    this.to = Math.min(
      second === undefined ? Infinity : second + 1000,
      filter.to === undefined ? Infinity : instantMs(filter.to),
    );
    this.hasTimes = Number.isFinite(this.from) || Number.isFinite(this.to);
    this.states = statesOf(filter);
    this.text = filter.q
      ? new RegExp(escapeRegExp(filter.q), /^[\0-\x7f]*$/.test(filter.q) ? 'i' : 'iu')
      : undefined;
  }

  /** Whether a job's kind alone decides. */
  get isByKind(): boolean {
    return !this.text && !this.hasTimes;
  }

  verdictOn(kind: Kind): Verdict {
    return this.verdicts.get(kind) ?? obtain(this.verdicts, kind, () => this.judge(kind));
  }

  /** The matching jobs of a shelf in its order, in runs, optionally only those past a place. */
  *runs(shelf: JobShelf, isPassed: Before<Entry> = () => false): Generator<Entry[]> {
    const only = this.soleVerdict(shelf);
    if (only === 'none' || this.from >= this.to) return;

    const isByDueTime = shelf.area === 'pending';
    const runs = isByDueTime
      ? shelf.jobs.between(
          (entry) => entry.at < this.from || isPassed(entry),
          (entry) => entry.at < this.to,
        )
      : shelf.jobs.between(isPassed, () => true);
    for (const run of runs) {
      const inTime =
        isByDueTime || !this.hasTimes
          ? run
          : run.filter(({ dueAt }) => dueAt != null && dueAt >= this.from && dueAt < this.to);
      yield only === 'all' ? inTime : inTime.filter(this.matches);
    }
  }

  /** The same jobs in any order. Short runs keep a large result from weighing on the heap. */
  *unordered(shelf: JobShelf): Generator<Entry[]> {
    const [first, last, { unordered }] = [shelf.jobs.at(() => false), shelf.jobs.last, shelf];
    const isAllInTime =
      shelf.area === 'pending' && first && last ? first.at >= this.from && last.at < this.to : !this.hasTimes;
    if (!isAllInTime) yield* this.runs(shelf);
    else if (this.soleVerdict(shelf) === 'all') yield unordered;
    else
      for (let i = 0; i < unordered.length; i += RUN_LENGTH)
        yield unordered.slice(i, i + RUN_LENGTH).filter(this.matches);
  }

  /** The verdict that every kind on the shelf shares, if there are few enough kinds to ask. */
  private soleVerdict({ kindCounts }: JobShelf): Verdict | undefined {
    if (kindCounts.size > MOST_KINDS_ASKED) return undefined;
    const verdicts = new Set([...kindCounts.keys()].map((kind) => this.verdictOn(kind)));
    return verdicts.size === 1 ? [...verdicts][0] : undefined;
  }

  /** Whether all but the filter's times hold. */
  readonly matches = (entry: Entry): boolean => {
    const verdict = this.verdictOn(entry.kind);
    if (verdict !== 'by-text' || !this.text) return verdict === 'all';
    return (
      this.text.test(entry.args) ||
      this.text.test(entry.message) ||
      (entry.plainArgs !== undefined && this.text.test(entry.plainArgs))
    );
  };

  private judge(kind: Kind): Verdict {
    const { source, server, queue, name, group, operation } = this.filter;
    const holds = (wanted: string | undefined, actual: string | null | undefined) =>
      wanted === undefined || wanted === actual;
    const isWanted =
      this.states.includes(kind.state) &&
      holds(source, kind.source.id) &&
      holds(server, kind.source.context.server.name) &&
      holds(queue, kind.queue) &&
      holds(name, kind.name) &&
      holds(group, kind.groupId) &&
      holds(operation, kind.operation);
    if (!isWanted || kind.source.context.server.fault) return 'none';
    return !this.text || [kind.name, kind.queue, kind.errorType].some((text) => text && this.text?.test(text))
      ? 'all'
      : 'by-text';
  }
}
