import type { ErrorClass, ErrorMatcher } from './types';

// Told by name, as BullMQ itself does, since an application can hold two copies of its classes.
const CONTROL_ERRORS = [
  'DelayedError',
  'WaitingError',
  'WaitingChildrenError',
  'UnrecoverableError',
  'RateLimitError',
];

export function isControlError(error: Error): boolean {
  if (error.message === 'bullmq:rateLimitExceeded' || CONTROL_ERRORS.includes(error.name)) return true;
  for (
    let prototype: unknown = Object.getPrototypeOf(error);
    prototype;
    prototype = Object.getPrototypeOf(prototype)
  ) {
    if (CONTROL_ERRORS.includes(prototype.constructor?.name ?? '')) return true;
  }
  return false;
}

/** Sends a job that `moveToDelayed` has moved on its way. */
export const delayedError = (): Error =>
  Object.assign(new Error('bullmq:movedToDelayed'), { name: 'DelayedError' });

/** BullMQ cannot record a thrown string or null. */
export const asError = (thrown: unknown): Error =>
  typeof thrown === 'object' && thrown !== null ? (thrown as Error) : new Error(String(thrown));

const isClass = (matcher: unknown): matcher is ErrorClass =>
  typeof matcher === 'function' &&
  (matcher === Error ||
    matcher.prototype instanceof Error ||
    /^class\b/.test(Function.prototype.toString.call(matcher)));

export function matches<Job>(matcher: ErrorMatcher<Job>, error: Error, job: Job): boolean {
  if (isClass(matcher)) return error instanceof matcher;
  return typeof matcher === 'function'
    ? matcher(error, job)
    : matcher.some((each) => matches(each, error, job));
}
