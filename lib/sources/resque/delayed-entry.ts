import type { Summarizer } from '../shared/summary';
import { pendingJob } from './failure';
import type { Listed } from './job-list';
import type { Unread } from './list-read';
import { wrapperIn } from './payload';
import type { RecordKeys } from './record-keys';
import type { DelayedJob } from './retry-records';

export interface DelayedEntry extends Listed {
  /** Without the namespace; undefined when it has neither counter nor failure record. */
  counter: string | undefined;
  /** Only where it is not the usual `failure-<counter>`. */
  oddFailureKey: string | undefined;
  signature: string | undefined;
}

export const recordKeysOf = ({ counter, oddFailureKey }: DelayedEntry): RecordKeys | null =>
  counter === undefined ? null : { counter, failure: oddFailureKey ?? `failure-${counter}` };

export const jobRecordOf = ({ text, job, counter, failure }: DelayedJob) =>
  pendingJob(text, job, counter, failure);

export const linksOf = ({ keys, signature }: DelayedJob) => ({
  counter: keys?.counter,
  oddFailureKey: keys && keys.failure !== `failure-${keys.counter}` ? keys.failure : undefined,
  signature,
});

export function entryOf(
  { list, key, position, bytes }: Unread,
  delayed: DelayedJob,
  summarizer: Summarizer,
): DelayedEntry {
  const { shared, args, argsTruncated, plainArgs, displayArgs, libraryId, failures, message, failedAt } =
    summarizer.summarize(jobRecordOf(delayed));
  const { counter, oddFailureKey, signature } = linksOf(delayed);
  const [at, size] = [list.dueAt ?? 0, bytes.length];
  // One literal, since V8 stores an object built by spreading in more memory.
  return {
    shared,
    args,
    argsTruncated,
    plainArgs,
    displayArgs,
    libraryId,
    failures,
    message,
    failedAt,
    at,
    key,
    size,
    slot: 0,
    list,
    position,
    wrapper: wrapperIn(delayed.job, bytes),
    counter,
    oddFailureKey,
    signature,
  };
}
