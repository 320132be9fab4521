import { setTimeout as sleep } from 'node:timers/promises';
import { isSkipReason } from '../../contract/operations';
import { problem } from '../../contract/problem';
import { explainReply, isConnectionLost } from '../../redis/faults';
import { integerOf, textsOf } from '../../redis/replies';
import { jsonForLua, type Script, script } from '../../redis/script';
import clockLua from '../../redis/lua/clock.lua';
import type { Outcome, Source, Step } from '../adapter';

/** A batch that reaches Redis later than this is refused there, so no action runs long after it was given up. */
const VALID_FOR_MS = 3000;
const RECONNECT_FOR_MS = 4000;

const TARGET_MS = 6;
const MOST_JOBS = 500;
const MOST_BYTES = 512 * 1024;

const READ_CLOCK = script(clockLua);

/** Holds an operation's count and its last batch's outcomes, written in the same atomic step as the jobs move. */
export const receiptKey = (scope: string, operationId: string): string =>
  `retryboard:receipt:${scope}:${operationId}`;

/** A script answers `done:<warning>` for a job that was done with one of its library's warnings. */
export const warningIn = (answer: string): string | undefined =>
  answer.startsWith('done:') ? answer.slice(5) : undefined;

/** Besides the outcomes, a script may answer `moved` (read the list again and retry) or `stays` (done, by leaving the job). */
const isAnswer = (word: string, { library }: Source) =>
  Object.hasOwn(library.warnings, warningIn(word) ?? '') ||
  ['done', 'moved', 'stays'].includes(word) ||
  isSkipReason(word) ||
  Object.hasOwn(library.skipReasons, word);

/** Sends one source's batches for one operation, sized so that each holds Redis for a few milliseconds. */
export class BatchWriter {
  private jobs = 32;
  private clockOffset: number | undefined;
  private readonly receipt: string;

  constructor(
    private readonly source: Source,
    private readonly step: Step,
    private readonly lua: Script,
    /** What the source's scripts take beside the jobs. It is read anew for each batch. */
    private readonly settings: object,
  ) {
    this.receipt = receiptKey(source.scope, step.operationId);
  }

  hasRoom(jobs: number, bytes: number): boolean {
    return jobs < Math.min(this.jobs, this.step.batches.room ?? Infinity) && bytes < MOST_BYTES;
  }

  /** Redis's clock, as near as the network allows. */
  async now(): Promise<number> {
    if (this.clockOffset === undefined) {
      const reply = await persistently(() => this.source.context.server.run(READ_CLOCK, [this.receipt], []));
      this.clockOffset = (integerOf(reply) ?? Date.now()) - performance.now();
    }
    return Math.round(performance.now() + this.clockOffset);
  }

  /** shared/lua/batch.lua describes what is sent and what comes back. */
  async write(jobsJson: string | Buffer, count: number): Promise<Outcome[]> {
    const { server } = this.source.context;
    const { action, operationId, keepMs, freesMemory, resetAttempts, holdCreatedAt, sparesFrom, batches } =
      this.step;
    const input = jsonForLua({
      ...this.settings,
      action,
      operation: operationId,
      batch: ++batches.sent,
      validUntil: (await this.now()) + VALID_FOR_MS,
      keepMs,
      freesMemory,
      resetAttempts,
      holdCreatedAt,
      sparesFrom,
      scope: this.source.scope,
    });

    let sentAt = 0;
    const [words = '', failure] = textsOf(
      await persistently(() => {
        const running = server.run(this.lua, [this.receipt], [input, jobsJson]);
        sentAt = performance.now();
        return running;
      }),
    );
    const outcomes = words.split(',').filter((word) => isAnswer(word, this.source));
    if (outcomes.length !== count)
      throw problem(502, 'redis-error', `Redis answered for ${outcomes.length} jobs of ${count}.`);
    if (failure) batches.failure = explainReply(failure, server.address.label);
    this.resize(count, performance.now() - sentAt - server.latencyMs);
    return outcomes;
  }

  private resize(count: number, tookMs: number): void {
    const fitting = Math.floor((count * TARGET_MS) / Math.max(0.1, tookMs));
    if (tookMs > TARGET_MS || fitting > this.jobs)
      this.jobs = Math.max(4, Math.min(MOST_JOBS, this.jobs * 2, fitting));
  }
}

/**
 * Sends again after a lost connection, when the receipt answers for a batch that had already run.
 * An error reply is never a reason to: Redis has heard the request, and said no.
 */
export async function persistently<Value>(send: () => Promise<Value>): Promise<Value> {
  const giveUpAt = performance.now() + RECONNECT_FOR_MS;
  for (;;) {
    try {
      return await send();
    } catch (error) {
      if (!isConnectionLost(error) || performance.now() > giveUpAt) throw error;
      await sleep(50);
    }
  }
}
