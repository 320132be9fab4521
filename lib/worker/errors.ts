import type { ErrorClass, ErrorMatcher } from './types';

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
