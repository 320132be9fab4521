// BullMQ tells its control errors by message, by name or by class, and the rules differ between its releases. Its
// classes cannot be imported here, as an application may hold several copies. So BullMQ itself judges the doubtful ones.
import type { RetryableJob } from './types';

const CONTROL_NAMES = ['DelayedError', 'WaitingError', 'WaitingChildrenError', 'UnrecoverableError'];

type MoveToFailed = (this: unknown, error: Error, ...rest: unknown[]) => Promise<unknown>;

/** Tells the worker that the job has been moved. Early releases of BullMQ 5 read the message, later ones the name. */
export const delayedError = (): Error => Object.assign(new Error('DelayedError'), { name: 'DelayedError' });

function mayBeControlError(error: Error): boolean {
  const labels: unknown[] = [error.name, error.message];
  for (let link: unknown = Object.getPrototypeOf(error); link; link = Object.getPrototypeOf(link))
    labels.push(link.constructor?.name);
  return labels.some(
    (label) => typeof label === 'string' && (CONTROL_NAMES.includes(label) || label.startsWith('bullmq:')),
  );
}

/** Fails a stand-in job that has no connection. BullMQ reads its backoff only if the error allows a retry. */
async function isRecoverable(job: RetryableJob, moveToFailed: MoveToFailed, error: Error): Promise<boolean> {
  let wasRead = false;
  const standIn: unknown = Object.assign(Object.create(Object.getPrototypeOf(job) as object), {
    attemptsMade: 0,
    opts: Object.defineProperty({ attempts: 2 }, 'backoff', { get: () => void (wasRead = true) }),
    queue: { opts: {}, client: { multi() {} } },
    saveStacktrace() {},
  });
  await moveToFailed.call(standIn, error).catch(() => {});
  return wasRead;
}

/** Calls `decide` before BullMQ records the failure, unless BullMQ takes the error for a control error. */
export async function onOrdinaryFailure(
  job: RetryableJob,
  error: Error,
  decide: () => Promise<void>,
): Promise<void> {
  // Inside the processor is the better place, because BullMQ renews the job's lock only until it throws.
  if (!mayBeControlError(error)) return decide();

  const failing = job as RetryableJob & { moveToFailed?: MoveToFailed };
  const { moveToFailed } = failing;
  if (!moveToFailed) return;
  // The worker calls this for an ordinary or an unrecoverable error, and for no other.
  failing.moveToFailed = async (failure, ...rest) => {
    failing.moveToFailed = moveToFailed;
    if (await isRecoverable(job, moveToFailed, failure)) await decide();
    return moveToFailed.call(job, failure, ...rest);
  };
}
