import { setTimeout as sleep } from 'node:timers/promises';
import type { Operation, SkipReason } from '../api/operations';
import { isProblem } from '../api/problem';
import type { Catalog } from '../catalog/catalog';
import type { RedisServer } from '../redis/server';
import { iso } from '../server/time';
import type { Area, Source, Step } from '../sources/source';
import { type History, LEASE_MS, type OperationRecord } from './history';
import type { Work } from './work';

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
      for (const source of work.bySource.keys()) if (!this.ending) await this.actOn(source, work, step);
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
      done + skipped < total && this.ending ? this.ending : { status: 'done', error: null };
    const operation = { ...this.operation, ...ending, finishedAt: iso(Date.now()) };
    await this.saveLastWord({ ...this.record, operation });
    this.record.operation = operation;
  }

  private async actOn(source: Source, work: Work, step: Step): Promise<void> {
    const gaining: Record<Step['action'], Area[]> = {
      'queue-now': source.status().queues.some(({ paused }) => paused) ? ['pending'] : [],
      discard: step.keepMs > 0 ? ['discarded'] : [],
      reschedule: ['pending'],
      restore: ['pending', 'dead'],
    };
    await this.catalog.during(source, gaining[step.action], async () => {
      for (const [area, targets] of work.bySource.get(source) ?? []) {
        if (!work.isPendingFresh && source.dependsOnPending(area, step.action))
          await this.catalog.readNow(['pending'], [source]);
        if (this.ending) return;
        for await (const outcomes of source.act(area, targets, step)) {
          for (const outcome of outcomes) {
            if (outcome === 'done') this.operation.done++;
            else this.skip(outcome, 1);
          }
          if (this.ending) return;
        }
      }
    });
  }

  private skip(reason: SkipReason, count: number): void {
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
