import type { Action, SkipReason } from '../../api/operations';
import { type Argument, textOf } from '../../redis/replies';
import { slicesOf } from '../../server/collections';
import { BatchWriter } from '../batch';
import { tagOf, trashKeyOf } from '../ids';
import type { Member } from '../set-mirror';
import type {
  Area,
  Entry,
  Outcome,
  Particulars,
  Ref,
  Source,
  SourceContext,
  SourceStatus,
  Step,
  Target,
} from '../source';
import { Summarizer } from '../summary';
import { Trash } from '../trash';
import { type DeadEntry, FailedLists, readDead } from './failed-lists';
import { pendingFacts, readFailure } from './failure';
import type { Listed } from './job-list';
import { actOnLists } from './list-actions';
import { retiredKeyOf } from './list-mirror';
import { readPayload } from './payload';
import { RUBY_LOCK } from './recognize';
import { type DelayedEntry, Schedule } from './schedule';
import { ACT_ON_TRASH } from './scripts';

/** Finds the lock keys of schedulers that run with a lock prefix, which only a SCAN shows. */
export interface LockFinder {
  known(): string[];
  search(): Promise<void>;
}

/** An action on jobs due sooner than this first makes sure that no scheduler is hiding behind a lock prefix. */
const NEAR_MS = 10 * 60_000;

export class ResqueSource implements Source {
  readonly library = 'resque';
  readonly id: string;
  readonly scope: string;
  readonly tag: string;

  private readonly summarizer = new Summarizer(this);
  private readonly failedLists: FailedLists;
  private readonly schedule: Schedule;
  private readonly trash: Trash;
  private schedulerAlive: boolean | null = null;

  constructor(
    readonly context: SourceContext,
    private readonly namespace: string,
    private readonly locks: LockFinder,
  ) {
    this.id = this.scope = `resque:${namespace}`;
    this.tag = tagOf(context.server.name, this.scope);
    this.failedLists = new FailedLists(this, namespace, this.summarizer);
    this.schedule = new Schedule(this, namespace, this.summarizer, this.failedLists);
    this.trash = new Trash(this, this.summarizer, { fields: ['job', 'counter', 'failure'], read: readKept });
  }

  async refresh(area: Area): Promise<void> {
    if (area === 'discarded') return this.trash.mirror.refresh();
    if (area === 'dead') return this.failedLists.refresh();
    await this.readLocks();
    await this.schedule.refresh();
  }

  status(): SourceStatus {
    const notLists = [...this.schedule.mirror.wrongTypes, ...this.failedLists.mirror.wrongTypes].slice(0, 20);
    const problems = [this.schedule.problem ?? [], notLists.map((key) => `${key} is not a list`)].flat();
    return { schedulerAlive: this.schedulerAlive, queues: [], problems };
  }

  isTruncated(area: Area): boolean {
    return { pending: this.schedule, dead: this.failedLists, discarded: this.trash.mirror }[area].isTruncated;
  }

  async locate(area: Area, refs: Ref[]): Promise<(Entry | SkipReason)[]> {
    if (area === 'discarded') return this.trash.locate(refs);
    if (area === 'dead') await this.failedLists.refresh();
    else {
      for await (const times of slicesOf([...new Set(refs.map(({ at }) => at))], 500)) {
        await this.schedule.mirror.sync(
          times.filter((at) => at % 1000 === 0).map((at) => this.schedule.listAt(String(at / 1000), at)),
        );
      }
    }
    return refs.map((ref) => this.context.shelves[area].find(this, ref) ?? 'gone');
  }

  inspect(area: Area, entry: Entry): Promise<Particulars | null> {
    if (area === 'discarded') return this.trash.inspect(entry as Member);
    return area === 'dead'
      ? this.failedLists.inspect(entry as DeadEntry)
      : this.schedule.inspect(entry as DelayedEntry);
  }

  caveat(area: Area, entry: Entry): string | undefined {
    return area === 'dead' && this.schedule.hasRetryOf(entry as DeadEntry)
      ? 'This job is still retrying, so queueing this entry would run it twice.'
      : undefined;
  }

  /** Pending jobs may share a discarded job's counter, or be the retry of a failed entry. */
  dependsOnPending(area: Area, action: Action): boolean {
    return area === 'pending' ? action === 'discard' : area === 'dead' && action === 'queue-now';
  }

  async *act(area: Area, targets: Target[], step: Step): AsyncGenerator<Outcome[]> {
    const writer = new BatchWriter(this, step);
    const horizon = (await writer.now()) + NEAR_MS;
    const isNear = ({ entry, dueAt }: Target) =>
      (area === 'pending' ? entry.at : (entry.dueAt ?? Infinity)) < horizon ||
      (step.action === 'reschedule' && dueAt < horizon);
    if (targets.some(isNear)) {
      await writer.persistently(async () => (await this.readLocks()) || this.locks.search());
    }
    const locks = this.lockKeys();
    const header = [this.namespace, retiredKeyOf(this.scope, ''), locks.length, ...locks];

    if (area === 'discarded') yield* this.trash.act(targets as Target<Member>[], step, ACT_ON_TRASH, header);
    else if (area === 'dead')
      yield* this.actOnDead(targets as Target<DeadEntry>[], step, writer, [this.scope, ...header]);
    else yield* this.actOnDelayed(targets as Target<DelayedEntry>[], step, writer, [this.scope, ...header]);
  }

  evict(area: Area, entry: Entry): void {
    if (area === 'discarded') this.trash.mirror.evict(entry as Member);
    else (area === 'dead' ? this.failedLists : this.schedule).mirror.evict(entry as Listed);
  }

  private actOnDelayed(
    targets: Target<DelayedEntry>[],
    { action }: Step,
    writer: BatchWriter,
    header: Argument[],
  ) {
    return actOnLists<DelayedEntry>(
      {
        mirror: this.schedule.mirror,
        writer,
        header,
        obstacle({ kind }) {
          if (action !== 'queue-now') return undefined;
          return kind.state === 'unreadable' ? 'unreadable' : kind.queue ? undefined : 'no-queue';
        },
        argsOf: ({ entry, dueAt }) => [
          entry.counter ?? '',
          entry.oddFailureKey ?? '',
          this.schedule.sharersOf(entry),
          action === 'discard' ? trashKeyOf('pending', entry) : dueAt,
        ],
      },
      targets,
    );
  }

  private actOnDead(targets: Target<DeadEntry>[], { action }: Step, writer: BatchWriter, header: Argument[]) {
    return actOnLists<DeadEntry>(
      {
        mirror: this.failedLists.mirror,
        writer,
        header,
        obstacle: (entry) => {
          if (action !== 'queue-now') return undefined;
          if (entry.payloadEnd === 0) return 'unreadable';
          if (entry.wasRequeued) return 'already-retried';
          if (this.schedule.hasRetryOf(entry)) return 'still-retrying';
          return entry.kind.queue ? undefined : 'no-queue';
        },
        argsOf: ({ entry }) => [
          entry.counters,
          '',
          0,
          action === 'discard' ? trashKeyOf('dead', entry) : `${entry.payloadStart} ${entry.payloadEnd}`,
        ],
      },
      targets,
    );
  }

  private lockKeys(): string[] {
    const ruby = `${this.namespace}:${this.namespace}:`;
    const prefixed = this.locks.known().filter((key) => key.startsWith(ruby));
    return [...new Set([ruby + RUBY_LOCK, `${this.namespace}:resque_scheduler_leader_lock`, ...prefixed])];
  }

  private async readLocks(): Promise<boolean> {
    const [count] = await this.context.pace.send([['exists', ...this.lockKeys()]]);
    return (this.schedulerAlive = count !== 0);
  }
}

function readKept([job, counter, failureText]: unknown[], wasDead: boolean) {
  const text = textOf(job) ?? '';
  if (wasDead) return readDead(text);
  const failure = readFailure(textOf(failureText));
  return {
    facts: pendingFacts(text, readPayload(text), textOf(counter), failure),
    evidence: () => failure?.evidence() ?? {},
  };
}
