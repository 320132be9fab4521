import { drawDelay, parseSchedule } from '../backoff/calculator';
import { STAMP_FIELD, type WorkerStamp } from '../contract/records';
import { isDiscarded, isLastStart } from './bullmq-limits';
import { onOrdinaryFailure } from './control-errors';
import { asError, matches } from './errors';
import { Follower } from './follower';
import { clientOf, isBeforeBullmq5, runScript } from './job-redis';
import STAMP from './lua/stamp-job.lua';
import { runOnce } from './once';
import { PolicyConnection } from './policy-connection';
import { postpone, type Start } from './postpone';
import type { GiveUp, RetryableJob, RetryOptions } from './types';

const OPTION_NAMES = [
  'policy',
  'connection',
  'queue',
  'retryOn',
  'fatal',
  'argsForRetry',
  'onRetry',
  'onGiveUp',
  'once',
  'onError',
  'random',
];

const REFUSED_FOR_MS = 60_000;

export interface RetryingProcessor<Job, Result> {
  /** Gives undefined for a duplicate that `once` skips. */
  (job: Job, token?: string, signal?: AbortSignal): Promise<Result | undefined>;
  /** Stops following saved policies. It also stops by itself once a worker that has given it a job closes. */
  close(): Promise<void>;
}

function checkOptions<Job extends RetryableJob>(options: RetryOptions<Job>) {
  const unknown = Object.keys(options).find((name) => !OPTION_NAMES.includes(name));
  if (unknown) throw new TypeError(`withRetries has no option "${unknown}".`);
  const once = typeof options.once === 'function' ? { key: options.once } : options.once;
  if (once && typeof once.key !== 'function') throw new TypeError('once.key must be a function of the job.');
  for (const name of ['lifespanMs', 'lockMs'] as const) {
    const ms = once?.[name] ?? 1;
    if (!Number.isSafeInteger(ms) || ms < 1)
      throw new TypeError(`once.${name} must be a whole number above 0.`);
  }
  return {
    once,
    inCode: parseSchedule({ dialect: options.policy?.dialect, settings: options.policy?.settings }),
  };
}

/** Wraps a BullMQ processor so that a policy, and not each job's options, decides its retries. */
export function withRetries<Job extends RetryableJob, Result>(
  processor: (job: Job, token?: string, signal?: AbortSignal) => Result | Promise<Result>,
  options: RetryOptions<NoInfer<Job>>,
): RetryingProcessor<Job, Result> {
  const { once, inCode } = checkOptions(options);
  const report = (error: unknown) => {
    try {
      if (options.onError) return options.onError(error);
    } catch {
      // A reporter that fails leaves the warning below.
    }
    process.emitWarning(asError(error));
  };
  const safely = async <Value>(callback: () => Value) => {
    try {
      return await callback();
    } catch (error) {
      return void report(error);
    }
  };

  const follower = options.connection
    ? new Follower(new PolicyConnection(options.connection), inCode, report)
    : undefined;
  if (options.queue) follower?.serve(options.queue);
  const stamp: WorkerStamp = { v: 1, inCode, follows: follower !== undefined };

  async function refusalOf(job: Job, error: Error): Promise<GiveUp<Job>['reason'] | undefined> {
    const { fatal, retryOn } = options;
    if (fatal && (await safely(() => matches(fatal, error, job)))) return 'fatal';
    // A predicate that throws must not end the job's retries.
    const isWanted = !retryOn || ((await safely(() => Boolean(matches(retryOn, error, job)))) ?? true);
    if (!isWanted || isDiscarded(job)) return 'not-retryable';
    return isLastStart(job) ? 'exhausted' : undefined;
  }

  /** BullMQ reads the job's options after the processor throws, and does not store them. */
  async function decide(job: Job, error: Error): Promise<void> {
    const retry = job.attemptsMade + 1;
    const refusal = await refusalOf(job, error);
    const policy = (await follower?.policyOf(job)) ?? inCode;
    const delayMs = refusal ? null : drawDelay(policy, retry, options.random ?? Math.random);
    await safely(() =>
      runScript(
        clientOf(job),
        STAMP,
        [`${job.queueQualifiedName}:${job.id}`],
        STAMP_FIELD,
        JSON.stringify(stamp),
      ),
    );

    const giveUp = async (reason: GiveUp<Job>['reason']) => {
      job.opts.attempts = retry;
      await safely(() => options.onGiveUp?.({ job, error, reason }));
    };
    if (delayMs === null) return giveUp(refusal ?? 'exhausted');
    job.opts.attempts = retry + 1;
    job.opts.backoff = { type: 'fixed', delay: delayMs };

    const event = { job, error, retry, delayMs };
    const data = await safely(() => options.argsForRetry?.(job.data, event));
    if (data !== undefined) await safely(() => job.updateData(data as never));
    // Either callback may itself discard the job.
    if (!isDiscarded(job)) await safely(() => options.onRetry?.(event));
    if (isDiscarded(job)) await giveUp('not-retryable');
  }

  const refusedQueues = new Set<string>();

  /** Failing the job could lose it, and so could pausing the worker, which strands the jobs that it has fetched. */
  async function refuse(start: Start<Job>): Promise<never> {
    const queue = start.job.queueName;
    if (!refusedQueues.has(queue)) {
      refusedQueues.add(queue);
      report(
        new Error(
          `withRetries needs BullMQ 5 or 6, but the worker of the queue "${queue}" is older. ` +
            'It runs no jobs, and puts each back for a minute. Upgrade BullMQ, or remove withRetries.',
        ),
      );
      await follower?.close();
    }
    return postpone(start, REFUSED_FOR_MS, report);
  }

  const wrapped = async (job: Job, token?: string, signal?: AbortSignal) => {
    const start = { job, token, at: performance.now() };
    if (isBeforeBullmq5(job)) return refuse(start);
    follower?.serve(job.queueName, job);
    const work = async () => processor(job, token, signal);
    try {
      return await (once ? runOnce(once, start, work, report) : work());
    } catch (thrown) {
      const error = asError(thrown);
      await onOrdinaryFailure(job, error, () => decide(job, error));
      throw error;
    }
  };
  return Object.assign(wrapped, { close: async () => follower?.close() });
}
