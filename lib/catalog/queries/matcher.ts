import { type Area, areaOf, AREAS, type Filter, instantMs, type State } from '../../contract/filter';
import { escapeRegExp } from '../../util/json/mask';
import { obtain } from '../../util/collections';
import type { Entry, SharedFields } from '../../sources/adapter';
import type { SortedJobSet } from '../store/sorted-job-set';
import type { Before } from '../store/sorted-list';

const RUN_LENGTH = 2048;
const MOST_ASKED = 1000;
const DEFAULT_STATES: State[] = ['retrying', 'scheduled', 'unreadable'];

const statesOf = (filter: Filter): string[] => filter.state?.split(',') ?? DEFAULT_STATES;

export const areasOf = (filter: Filter): Area[] =>
  AREAS.filter((area) => statesOf(filter).map(areaOf).includes(area));

export const dueAtOf = (area: Area, entry: Entry): number | null =>
  area === 'pending' ? entry.at : (entry.dueAt ?? null);

type Verdict = 'all' | 'none' | 'by-text';

/** A filter, compiled for one scan. Shared fields are judged once, for all the jobs that have them. */
export class Matcher {
  readonly from: number;
  readonly to: number;
  readonly hasTimes: boolean;

  private readonly states: string[];
  private readonly text: RegExp | undefined;
  private readonly verdicts = new Map<SharedFields, Verdict>();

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

  /** Whether a job's shared fields alone decide. */
  get isBySharedFields(): boolean {
    return !this.text && !this.hasTimes;
  }

  verdictOn(shared: SharedFields): Verdict {
    return this.verdicts.get(shared) ?? obtain(this.verdicts, shared, () => this.judge(shared));
  }

  /** The matching jobs of a job set in its order, in runs, optionally only those past a place. */
  *runs(jobSet: SortedJobSet, isPassed: Before<Entry> = () => false): Generator<Entry[]> {
    const only = this.soleVerdict(jobSet);
    if (only === 'none' || this.from >= this.to) return;

    const isByDueTime = jobSet.area === 'pending';
    const runs = isByDueTime
      ? jobSet.jobs.between(
          (entry) => entry.at < this.from || isPassed(entry),
          (entry) => entry.at < this.to,
        )
      : jobSet.jobs.between(isPassed, () => true);
    for (const run of runs) {
      const inTime =
        isByDueTime || !this.hasTimes
          ? run
          : run.filter(({ dueAt }) => dueAt != null && dueAt >= this.from && dueAt < this.to);
      yield only === 'all' ? inTime : inTime.filter(this.matches);
    }
  }

  /** The same jobs in any order. Short runs keep a large result from weighing on the heap. */
  *unordered(jobSet: SortedJobSet): Generator<Entry[]> {
    const [first, last, { unordered }] = [jobSet.jobs.at(() => false), jobSet.jobs.last, jobSet];
    const isAllInTime =
      jobSet.area === 'pending' && first && last
        ? first.at >= this.from && last.at < this.to
        : !this.hasTimes;
    if (!isAllInTime) yield* this.runs(jobSet);
    else if (this.soleVerdict(jobSet) === 'all') yield unordered;
    else
      for (let i = 0; i < unordered.length; i += RUN_LENGTH)
        yield unordered.slice(i, i + RUN_LENGTH).filter(this.matches);
  }

  /** The verdict that holds for the whole job set, if it has few enough shared fields to ask. */
  private soleVerdict({ countsByShared }: SortedJobSet): Verdict | undefined {
    if (countsByShared.size > MOST_ASKED) return undefined;
    const verdicts = new Set([...countsByShared.keys()].map((shared) => this.verdictOn(shared)));
    return verdicts.size === 1 ? [...verdicts][0] : undefined;
  }

  /** Whether all but the filter's times hold. */
  readonly matches = (entry: Entry): boolean => {
    const verdict = this.verdictOn(entry.shared);
    if (verdict !== 'by-text' || !this.text) return verdict === 'all';
    return (
      this.text.test(entry.args) ||
      this.text.test(entry.message) ||
      (entry.plainArgs !== undefined && this.text.test(entry.plainArgs))
    );
  };

  private judge(shared: SharedFields): Verdict {
    const { source, server, queue, name, group, operation } = this.filter;
    const holds = (wanted: string | undefined, actual: string | null | undefined) =>
      wanted === undefined || wanted === actual;
    const isWanted =
      this.states.includes(shared.state) &&
      holds(source, shared.source.id) &&
      holds(server, shared.source.context.server.name) &&
      holds(queue, shared.queue) &&
      holds(name, shared.name) &&
      holds(group, shared.groupId) &&
      holds(operation, shared.operation);
    if (!isWanted || shared.source.context.server.fault) return 'none';
    return !this.text ||
      [shared.name, shared.queue, shared.errorType].some((text) => text && this.text?.test(text))
      ? 'all'
      : 'by-text';
  }
}
