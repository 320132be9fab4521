import { delayedError } from './control-errors';
import { clientOf, runScript, workerOf } from './job-redis';
import REFUND_START from './lua/refund-start.lua';
import type { RetryableJob } from './types';

/** A job as a worker handed it to the processor. */
export interface Start<Job extends RetryableJob = RetryableJob> {
  job: Job;
  token: string | undefined;
  /** By `performance.now()`. */
  at: number;
}

async function refund({ job, at }: Start): Promise<void> {
  const worker = workerOf(job);
  if (!worker) return;
  const keys = [`${job.id}`, 'limiter', 'meta'].map((name) => worker.toKey(name));
  const counter =
    job.attemptsStarted === undefined ? ['attemptsMade', job.attemptsMade] : ['ats', job.attemptsStarted];
  const elapsedMs = Math.floor(performance.now() - at);
  await runScript(
    clientOf(job),
    REFUND_START,
    keys,
    ...counter,
    elapsedMs,
    worker.opts.limiter?.duration ?? '',
  );
}

/** Puts back a job that has not run, as if it had never started. Waiting in Redis frees the worker for other jobs. */
export async function postpone(
  start: Start,
  delayMs: number,
  report: (error: unknown) => void,
): Promise<never> {
  // The refund comes first, while no other worker can start the job.
  await refund(start).catch(report);
  // A job that cannot be moved stays active, and BullMQ's check for stalled jobs brings it back.
  await start.job.moveToDelayed(Date.now() + delayMs, start.token).catch(report);
  throw delayedError();
}
