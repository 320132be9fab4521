import { hash } from 'node:crypto';
import type { State } from '../../contract/filter';
import { LIMITS } from '../../contract/limits';
import { obtain } from '../../util/collections';
import { patternOf } from './pattern';
import type { SharedFields, FullRecord, Source, Summary } from '../adapter';

export interface Failure {
  type: string | null;
  message: string;
  failedAt: string | null;
}

/** A job as its library stored it: whole, and not yet masked. */
export interface JobRecord extends Pick<SharedFields, 'stamp' | 'operation' | 'note'> {
  state: State;
  queue: string | null;
  name: string | null;
  argsJson: string;
  failures: number;
  maxAttempts: number | null;
  error: Failure | null;
}

export type RecordDetails = Partial<Omit<FullRecord, 'summary' | 'message' | 'argsJson'>>;

const MOST_SHARED = 20_000;
const LONGEST_NAME = 1000;

/** A copy that does not keep the text it was cut from alive, as a V8 substring would. */
const detached = (text: string) => (text.length < 13 ? text : Buffer.from(text).toString());

function cut(text: string, length: number): string {
  if (text.length <= length) return text;
  const splitsPair = /[\ud800-\udbff]/.test(text.charAt(length - 1));
  return detached(text.slice(0, splitsPair ? length - 1 : length));
}

const unescaped = (json: string) =>
  json.replace(/\\(?:u([\da-f]{4})|([/"\\]))/gi, (_, code?: string, char?: string) =>
    code ? String.fromCharCode(parseInt(code, 16)) : (char ?? ''),
  );

const hasFields = (jobRecord: JobRecord, shared: SharedFields) =>
  jobRecord.name === shared.name &&
  jobRecord.queue === shared.queue &&
  jobRecord.state === shared.state &&
  (jobRecord.error?.type ?? null) === shared.errorType &&
  jobRecord.maxAttempts === shared.maxAttempts &&
  jobRecord.stamp === shared.stamp &&
  jobRecord.operation === shared.operation &&
  jobRecord.note === shared.note;

/** The one way from a stored record to anything that leaves the server, and so the place where secrets are masked. */
export class Summarizer {
  private readonly known = new Map<string, SharedFields>();
  private readonly lastByPattern = new Map<string | null, SharedFields>();
  private lastFailedAt: string | null = null;

  constructor(private readonly source: Source) {}

  summarize(jobRecord: JobRecord): Summary {
    const { args, hide } = this.mask(jobRecord);
    return this.shorten(jobRecord, args, hide(jobRecord.error?.message ?? ''));
  }

  fullRecord(jobRecord: JobRecord, details: RecordDetails): FullRecord {
    const { args, hide } = this.mask(jobRecord);
    const message = hide(jobRecord.error?.message ?? '');
    return {
      worker: null,
      libraryId: null,
      attemptStartedAt: null,
      schedule: null,
      customBackoff: null,
      ...details,
      summary: this.shorten(jobRecord, args, message),
      argsJson: args,
      message,
      backtrace: (details.backtrace ?? []).map(hide),
      earlierErrors: (details.earlierErrors ?? []).map((error) => ({
        type: error.type,
        message: hide(error.message),
        backtrace: error.backtrace.map(hide),
      })),
    };
  }

  private mask({ argsJson, note }: JobRecord) {
    const { masker } = this.source.context;
    const { text, secrets } = masker.json(argsJson);
    // A record with a note may not be JSON at all.
    const args = note && !text.includes('[masked]') ? masker.text(text) : text;
    return { args, hide: (line: string) => masker.text(line, secrets) };
  }

  private shorten(jobRecord: JobRecord, wholeArgs: string, wholeMessage: string): Summary {
    const args = detached(cut(wholeArgs, LIMITS.listedArgs));
    const message = cut(wholeMessage, LIMITS.listedMessage);
    const failedAt = jobRecord.error?.failedAt ?? null;
    // Neighbours in a storm failed in the same second, and can share the text.
    if (failedAt !== this.lastFailedAt) this.lastFailedAt = failedAt && cut(failedAt, 100);
    return {
      shared: this.sharedFieldsOf(jobRecord, jobRecord.error && patternOf(message)),
      args,
      argsTruncated: wholeArgs.length > LIMITS.listedArgs,
      plainArgs: args.includes('\\') ? unescaped(args) : undefined,
      failures: jobRecord.failures,
      message,
      failedAt: this.lastFailedAt,
    };
  }

  /** Mostly those of the last job with this pattern, which is far cheaper to check than to look up. */
  private sharedFieldsOf(jobRecord: JobRecord, pattern: string | null): SharedFields {
    const last = this.lastByPattern.get(pattern);
    if (last && hasFields(jobRecord, last)) return last;
    if (this.known.size > MOST_SHARED) {
      this.known.clear();
      this.lastByPattern.clear();
    }
    const shared = this.findOrAdd(jobRecord, pattern);
    this.lastByPattern.set(pattern, shared);
    return shared;
  }

  private findOrAdd(jobRecord: JobRecord, pattern: string | null): SharedFields {
    const { state, queue, maxAttempts, stamp, operation, note } = jobRecord;
    const name = jobRecord.name && cut(jobRecord.name, LONGEST_NAME);
    const errorType = jobRecord.error?.type ? cut(jobRecord.error.type, LONGEST_NAME) : null;
    const cause = `${name ?? ''}\0${errorType ?? ''}\0${pattern ?? '\0'}`;
    const key = `${cause}\0${state}\0${queue ?? ''}\0${maxAttempts}\0${operation}\0${note}\0${JSON.stringify(stamp)}`;

    return obtain(this.known, key, () => {
      const groupId = hash('sha1', cause).slice(0, 16);
      const type = errorType && detached(errorType);
      return {
        source: this.source,
        state,
        queue,
        name,
        errorType: type,
        pattern,
        groupId,
        maxAttempts,
        stamp,
        operation,
        note,
      };
    });
  }
}

export const sameSummary = (a: Summary, b: Summary): boolean =>
  a.shared === b.shared &&
  a.args === b.args &&
  a.failures === b.failures &&
  a.message === b.message &&
  a.failedAt === b.failedAt;

/** Splits "TypeError: smtp is down" as JavaScript prints an error. */
export function splitErrorLine(line: string): { type: string | null; message: string } {
  const [, type = null, message = line] = /^([\w$.]+)(?: \[\w+\])?(?:: (.*))?$/s.exec(line) ?? [];
  return { type, message: type && message === line ? '' : message };
}
