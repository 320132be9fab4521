import { setTimeout as sleep } from 'node:timers/promises';
import type { Operation } from '../contract/operations';
import { isProblem } from '../contract/problem';
import type { Catalog } from '../catalog/catalog';
import type { RedisServer } from '../redis/server';
import { iso } from '../util/time';
import { persistently } from '../sources/shared/batch';
import type { BatchResult, Source, Step, Task } from '../sources/adapter';
import type { Area } from '../contract/filter';
import { HANDLERS } from './actions';
import { type History, LEASE_MS, type OperationRecord } from './history';
import { addTask, type Work } from './work';

const HEARTBEAT_MS = 200;

type Ending = Pick<Operation, 'status' | 'error'>;

/** One operation under way in this process. */
export class Run {
  /** What made it fail, if anything did. */
  cause: unknown;
  private ending: Ending | undefined;

  constructor(
    private readonly catalog: Catalog,
    private readonly history: History,
    private readonly home: RedisServer,
    private readonly record: OperationRecord,
  ) {}

  get operation(): Operation {
    return this.record.operation;
  }

  /** Ends it after the current batch. */
  stop(ending: Ending): void {
    this.ending ??= ending;
  }

  /** Never rejects: a failure becomes the operation's status. */
  async perform(work: Work, step: Step): Promise<void> {
    const over = new AbortController();
    const heartbeat = this.beat(over.signal);
    for (const [reason, count] of work.skipped) this.skip(reason, count);
    try {
      await this.actOnAll(work, step);
    } catch (error) {
      this.cause = error;
      this.ending = {
        status: 'failed',
        error: isProblem(error) ? error.message : 'An unexpected error; the server log has it.',
      };
    }
    over.abort();
    await heartbeat;

    const { total, done, skipped } = this.operation;
    const ending: Ending =
      (done + skipped < total || this.cause) && this.ending ? this.ending : { status: 'done', error: null };
    const operation = { ...this.operation, ...ending, finishedAt: iso(Date.now()) };
    await this.saveLastWord({ ...this.record, operation });
    this.record.operation = operation;
  }

  /** A job can depend on another of the same operation, as a flow's parent does, and then gets another turn. */
  private async actOnAll(work: Work, step: Step): Promise<void> {
    for (let [turn, isLastTurn] = [work.bySource, false]; turn.size > 0 && !this.ending;) {
      const doneBefore = this.operation.done;
      const postponed: Work['bySource'] = new Map();
      for (const [source, byArea] of turn) {
        if (!this.ending) await this.actOn(source, byArea, work, { ...step, isLastTurn }, postponed);
      }
      [turn, isLastTurn] = [postponed, this.operation.done === doneBefore];
    }
  }

  private async actOn(
    source: Source,
    byArea: Map<Area, Task[]>,
    { isPendingFresh, actionIn }: Work,
    step: Step,
    postponed: Work['bySource'],
  ): Promise<void> {
    const gaining = HANDLERS[step.action].fills(source, step);
    // Jobs that the job limit left out move up into the room that this makes.
    const refilling = [...byArea.keys()].filter((area) => source.isTruncated(area));
    await this.catalog.during(source, [...new Set([...gaining, ...refilling])], async () => {
      // What is judged by the pending jobs goes first, while they are still there to be seen.
      const rank = ([area]: [Area, Task[]]) => Number(!source.dependsOnPending(area, step.action));
      for (const [area, tasks] of [...byArea].sort((a, b) => rank(a) - rank(b))) {
        if (!isPendingFresh && source.dependsOnPending(area, step.action))
          await persistently(() => this.catalog.readNow(['pending'], [source]));
        if (this.ending) return;
        for await (const batch of source.act(area, tasks, { ...step, action: actionIn(area) })) {
          this.count(batch);
          for (const task of batch.postponed ?? []) addTask(postponed, source, area, task);
          if (step.batches.failure) throw step.batches.failure;
          if (this.ending) return;
        }
      }
    });
  }

  private count({ outcomes, warnings = [] }: BatchResult): void {
    for (const outcome of outcomes) {
      if (outcome === 'done') this.operation.done++;
      else this.skip(outcome, 1);
    }
    const { warnedBy } = this.operation;
    for (const warning of warnings) warnedBy[warning] = (warnedBy[warning] ?? 0) + 1;
  }

  private skip(reason: string, count: number): void {
    this.operation.skipped += count;
    this.operation.skippedBy[reason] = (this.operation.skippedBy[reason] ?? 0) + count;
  }

  private async beat(over: AbortSignal): Promise<void> {
    let renewedAt = performance.now();
    while (await sleep(HEARTBEAT_MS, true, { signal: over }).catch(() => false)) {
      const answer = await this.history.save(this.home, this.record).catch(() => null);
      if (answer === 'cancel') this.stop({ status: 'cancelled', error: null });
      if (answer) renewedAt = performance.now();
      // Other instances now show it as failed, so it must not go on.
      if (answer === 'lapsed' || performance.now() - renewedAt > LEASE_MS) {
        this.stop({
          status: 'failed',
          error: 'It lost contact with Redis. Jobs that it had not reached are untouched.',
        });
      }
    }
  }

  /** If this never gets through, the lease lapses and the receipts give the count. */
  private async saveLastWord(record: OperationRecord): Promise<void> {
    const giveUpAt = performance.now() + (this.cause ? 0 : LEASE_MS);
    while (!(await this.history.save(this.home, record).catch(() => null)) && performance.now() < giveUpAt)
      await sleep(100);
  }
}
