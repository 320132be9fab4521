// What makes BullMQ end a job's retries, whatever the policy says.
import { workerOf } from './job-redis';
import type { RetryableJob } from './types';

/** Set by `job.discard()`, which BullMQ 6 no longer has. */
export const isDiscarded = (job: RetryableJob): boolean =>
  (job as { discarded?: boolean }).discarded === true;

export function isLastStart(job: RetryableJob): boolean {
  const worker = workerOf(job);
  // This method enforces the option. Releases without it ignore the option.
  const most = worker?.getUnrecoverableErrorMessage ? worker.opts.maxStartedAttempts : undefined;
  return !!most && (job.attemptsStarted ?? 0) >= most;
}
