import { isRecord, memberText, parseJson, textOrNull } from '../../util/json/scan';
import { type RecordDetails, type JobRecord, type Failure, splitErrorLine } from '../shared/summary';
import { type Payload, readPayload, usableName } from './payload';

/** A `failure-…` record, or an entry of a failed list. */
export interface FailureRecord {
  error: Failure;
  queue: string | null;
  wasRequeued: boolean;
  payload(): Payload | null;
  details(): RecordDetails;
}

export function readFailure(text: string | null | undefined): FailureRecord | null {
  const record = parseJson(text);
  if (!text || !isRecord(record)) return null;
  const type = textOrNull(record.exception);
  const message = textOrNull(record.error) ?? '';
  // node-resque's Retry plugin writes "TypeError: the message" into both.
  const error = type === message ? splitErrorLine(message) : { type, message };
  return {
    error: { type: error.type, message: error.message, failedAt: textOrNull(record.failed_at) },
    queue: usableName(record.queue),
    wasRequeued: Boolean(record.retried_at),
    // These two parse again when asked, so that a long read does not hold on to every backtrace.
    payload: () => readPayload(memberText(text, 'payload') ?? ''),
    details: () => detailsIn(text),
  };
}

function detailsIn(text: string): RecordDetails {
  const record = parseJson(text);
  const { backtrace, worker } = isRecord(record) ? record : {};
  return {
    backtrace: (Array.isArray(backtrace) ? backtrace : []).map((frame) => String(frame).trim()),
    worker: textOrNull(worker),
  };
}

function unreadable(text: string, state: JobRecord['state'], note: string): JobRecord {
  return {
    state,
    queue: null,
    name: null,
    argsJson: text,
    failures: 0,
    maxAttempts: null,
    error: null,
    note,
  };
}

/** `counter` is the stored value, which is 0 after the first failure. */
export function pendingJob(
  text: string,
  job: Payload | null,
  counter: string | null,
  failure: FailureRecord | null,
): JobRecord {
  if (!job) return unreadable(text, 'unreadable', 'This entry is not JSON with a class and a list of args.');
  const counted =
    counter === null && !failure ? 0 : Math.max(1, /^\d{1,9}$/.test(counter ?? '') ? Number(counter) + 1 : 1);
  const failures = Math.max(counted, job.executions);
  return {
    state: failures > 0 ? 'retrying' : 'scheduled',
    queue: job.queue ?? failure?.queue ?? null,
    name: job.name,
    argsJson: job.argsJson,
    failures,
    maxAttempts: null,
    error: failure?.error ?? null,
  };
}

export function deadJob(text: string, failure: FailureRecord | null, job: Payload | null): JobRecord {
  if (!failure || !job) return unreadable(text, 'dead', 'This entry is not a failure record with a payload.');
  return {
    state: 'dead',
    queue: failure.queue ?? job.queue,
    name: job.name,
    argsJson: job.argsJson,
    failures: job.executions + 1,
    maxAttempts: null,
    error: failure.error,
    note: failure.wasRequeued ? 'It was already requeued from resque-web.' : undefined,
  };
}
