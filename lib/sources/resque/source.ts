import { setTimeout as sleep } from 'node:timers/promises';
import type { Action, SkipReason } from '../../api/operations';
import { textOf } from '../../redis/replies';
import { slicesOf } from '../../server/collections';
import { BatchWriter, persistently } from '../batch';
import { tagOf, trashKeyOf } from '../ids';
import type { Member } from '../set-mirror';
import type {
  Area,
  BatchResult,
  Entry,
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
import { Counters } from './counters';
import { DeadDoubts } from './dead-doubts';
import { type DeadEntry, FailedLists, readDead } from './failed-lists';
import { pendingFacts, readFailure } from './failure';
import type { Listed } from './job-list';
import { actOnLists } from './list-actions';
import { readPayload } from './payload';
import { RecordScan } from './record-scan';
import { type DelayedEntry, Schedule } from './schedule';
import { type LockFinder, SCHEDULER_REACH_S, SchedulerWatch } from './scheduler-watch';
import { SCRIPTS } from './scripts';

/** Only an action on times sooner than this needs to know whether there is a scheduler. Others assume one. */
const NEAR_MS = 60_000;
const WATCH_EVERY_MS = 50;

export class ResqueSource implements Source {
  readonly library = 'resque';
  readonly id: string;
  readonly scope: string;
  readonly tag: string;

  private readonly summarizer = new Summarizer(this);
  private readonly failedLists: FailedLists;
  private readonly schedule: Schedule;
  private readonly trash: Trash;
  private readonly scheduler: SchedulerWatch;
  private readonly doubts: DeadDoubts;

  constructor(
    readonly context: SourceContext,
    private readonly namespace: string,
    locks: LockFinder,
  ) {
    this.id = this.scope = `resque:${namespace}`;
    this.tag = tagOf(context.server.name, this.scope);
    const counters = new Counters();
    const scan = new RecordScan(
      context,
      namespace,
      (counter) => counters.isClaimed(counter),
      () => this.schedule.hasLeftovers,
    );
    this.failedLists = new FailedLists(this, namespace, this.summarizer, scan);
    this.schedule = new Schedule(this, namespace, this.summarizer, this.failedLists, scan, counters);
    this.doubts = new DeadDoubts(this, namespace, this.schedule, this.failedLists);
    this.scheduler = new SchedulerWatch(this, namespace, locks);
    this.trash = new Trash(this, this.summarizer, { fields: ['job', 'counter', 'failure'], read: readKept });
  }

  async refresh(area: Area): Promise<void> {
    if (area === 'discarded') return this.trash.mirror.refresh();
    if (area === 'dead') return this.failedLists.refresh().then(() => this.doubts.prepare());
    await this.scheduler.look();
    await this.schedule.refresh();
  }

  status(): SourceStatus {
    const notLists = [...this.schedule.mirror.wrongTypes, ...this.failedLists.mirror.wrongTypes].slice(0, 20);
    const problems = [this.schedule.problem ?? [], notLists.map((key) => `${key} is not a list`)].flat();
    return { schedulerAlive: this.scheduler.isAlive, queues: [], problems };
  }

  isTruncated(area: Area): boolean {
    return { pending: this.schedule, dead: this.failedLists, discarded: this.trash.mirror }[area].isTruncated;
  }

  discardedBeyondLimit(): AsyncGenerator<Entry[]> {
    return this.trash.mirror.beyondLimit();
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
    return area === 'dead' ? this.doubts.noteOn(entry as DeadEntry) : undefined;
  }

  /** Pending jobs may share a discarded job's counter, or be the retry of a failed entry. */
  dependsOnPending(area: Area, action: Action): boolean {
    return area === 'pending' ? action === 'discard' : area === 'dead' && action === 'queue-now';
  }

  async *act(area: Area, targets: Target[], step: Step): AsyncGenerator<BatchResult> {
    const settings = {
      namespace: this.namespace,
      schedulerReach: SCHEDULER_REACH_S,
      locks: [''],
      mayBeDraining: true,
    };
    const writer = new BatchWriter(this, step, SCRIPTS[step.action], settings);
    const horizon = (await writer.now()) + NEAR_MS;
    const isNear = ({ entry, dueAt }: Target) =>
      (area === 'pending' ? entry.at : (entry.dueAt ?? Infinity)) < horizon ||
      (step.action === 'reschedule' && dueAt < horizon);
    let needsWatching = step.action !== 'purge' && targets.some(isNear);
    if (needsWatching) await persistently(async () => this.scheduler.search(await writer.now()));

    const batches =
      area === 'discarded'
        ? this.trash.act(targets as Target<Member>[], writer)
        : area === 'dead'
          ? this.actOnDead(targets as Target<DeadEntry>[], step, writer)
          : this.actOnDelayed(targets as Target<DelayedEntry>[], step, writer);
    for (;;) {
      // A scheduler that was seen once is assumed to the end. Its absence has to be shown again and again.
      if (needsWatching) needsWatching = yield* this.watchForAbsence(writer);
      Object.assign(settings, { locks: this.scheduler.lockKeys(), mayBeDraining: !needsWatching });
      const batch = await batches.next();
      if (batch.done) return;
      yield batch.value;
    }
  }

  evict(area: Area, entry: Entry): void {
    if (area === 'discarded') this.trash.mirror.evict(entry as Member);
    else (area === 'dead' ? this.failedLists : this.schedule).mirror.evict(entry as Listed);
  }

  /** Gives true when there is no scheduler. It yields while it watches, so that the operation can be stopped. */
  private async *watchForAbsence(writer: BatchWriter): AsyncGenerator<BatchResult, boolean> {
    for (let looks = 0; this.scheduler.verdict === 'unsure'; looks++) {
      if (looks > 0) yield await sleep(WATCH_EVERY_MS, { outcomes: [] });
      await persistently(async () => this.scheduler.look(await writer.now()));
    }
    return this.scheduler.verdict !== 'alive';
  }

  private async *actOnDelayed(targets: Target<DelayedEntry>[], step: Step, writer: BatchWriter) {
    if (step.action !== 'discard') return yield* this.sendDelayed(targets, step, writer);
    await persistently(() => this.schedule.prepareDiscard(targets.map(({ entry }) => entry)));
    // That may have taken long enough for a scheduler to come.
    yield { outcomes: [] };
    // A counter is kept while a job may be sharing it, so such jobs go first.
    const mayShare = ({ entry }: Target<DelayedEntry>) => this.schedule.counters.mayUseAnothers(entry);
    for (const part of [targets.filter(mayShare), targets.filter((target) => !mayShare(target))])
      yield* this.sendDelayed(part, step, writer);
  }

  private sendDelayed(targets: Target<DelayedEntry>[], { action }: Step, writer: BatchWriter) {
    return actOnLists<DelayedEntry>(
      {
        mirror: this.schedule.mirror,
        writer,
        obstacle({ kind }) {
          if (action !== 'queue-now') return undefined;
          return kind.state === 'unreadable' ? 'unreadable' : kind.queue ? undefined : 'no-queue';
        },
        describe: ({ entry, dueAt }) => {
          const queue = entry.kind.queue ?? undefined;
          if (action === 'queue-now') return { fields: { queue } };
          if (action === 'reschedule')
            return { fields: { dueAt, counter: entry.counter, failure: entry.oddFailureKey } };
          const { mayRemain, ...records } = this.schedule.cleanupOf(entry);
          return {
            fields: { name: trashKeyOf('pending', entry), queue, ...records },
            warning: mayRemain ? 'counter-may-remain' : undefined,
          };
        },
      },
      targets,
    );
  }

  private async *actOnDead(targets: Target<DeadEntry>[], { action, force }: Step, writer: BatchWriter) {
    const flawOf = ({ payloadEnd, kind }: DeadEntry) =>
      payloadEnd === 0 ? 'unreadable' : kind.queue ? undefined : 'no-queue';
    const sound = targets.map(({ entry }) => entry).filter((entry) => !flawOf(entry));
    const doubts =
      action === 'queue-now' ? await persistently(() => this.doubts.judge(sound, force)) : undefined;
    yield* actOnLists<DeadEntry>(
      {
        mirror: this.failedLists.mirror,
        writer,
        obstacle: (entry) => (action === 'queue-now' ? (flawOf(entry) ?? doubts?.get(entry)) : undefined),
        describe({ entry }) {
          const [{ payloadStart, payloadEnd }, queue] = [entry, entry.kind.queue ?? undefined];
          if (action === 'discard') return { fields: { name: trashKeyOf('dead', entry), queue } };
          const counters =
            force.includes('still-retrying') || !entry.counters ? [] : entry.counters.split('\0');
          return { fields: { queue, payloadStart, payloadEnd, counters } };
        },
      },
      targets,
    );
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
