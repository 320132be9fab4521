import { hash } from 'node:crypto';
import type { State } from '../api/filter';
import { LIMITS } from '../api/limits';
import { obtain } from '../server/collections';
import { patternOf } from './pattern';
import type { Kind, Particulars, Source, Summary } from './source';

export interface Failure {
  type: string | null;
  message: string;
  failedAt: string | null;
}

/** A job as its library stored it: whole, and not yet masked. */
export interface Facts extends Pick<Kind, 'stamp' | 'operation' | 'note'> {
  state: State;
  queue: string | null;
  name: string | null;
  argsJson: string;
  failures: number;
  maxAttempts: number | null;
  error: Failure | null;
}

export type Evidence = Partial<Omit<Particulars, 'summary' | 'message' | 'argsJson'>>;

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

const isOfKind = (facts: Facts, kind: Kind) =>
  facts.name === kind.name &&
  facts.queue === kind.queue &&
  facts.state === kind.state &&
  (facts.error?.type ?? null) === kind.errorType &&
  facts.maxAttempts === kind.maxAttempts &&
  facts.stamp === kind.stamp &&
  facts.operation === kind.operation &&
  facts.note === kind.note;

/** The one way from a stored record to anything that leaves the server, and so the place where secrets are masked. */
export class Summarizer {
  private readonly kinds = new Map<string, Kind>();
  private readonly lastKindByPattern = new Map<string | null, Kind>();
  private lastFailedAt: string | null = null;

  constructor(private readonly source: Source) {}

  summarize(facts: Facts): Summary {
    const { args, hide } = this.mask(facts);
    return this.shorten(facts, args, hide(facts.error?.message ?? ''));
  }

  particulars(facts: Facts, evidence: Evidence): Particulars {
    const { args, hide } = this.mask(facts);
    const message = hide(facts.error?.message ?? '');
    return {
      worker: null,
      libraryId: null,
      attemptStartedAt: null,
      schedule: null,
      customBackoff: null,
      ...evidence,
      summary: this.shorten(facts, args, message),
      argsJson: args,
      message,
      backtrace: (evidence.backtrace ?? []).map(hide),
      earlierErrors: (evidence.earlierErrors ?? []).map((error) => ({
        type: error.type,
        message: hide(error.message),
        backtrace: error.backtrace.map(hide),
      })),
    };
  }

  private mask({ argsJson, note }: Facts) {
    const { masker } = this.source.context;
    const { text, secrets } = masker.json(argsJson);
    // A record with a note may not be JSON at all.
    const args = note && !text.includes('[masked]') ? masker.text(text) : text;
    return { args, hide: (line: string) => masker.text(line, secrets) };
  }

  private shorten(facts: Facts, wholeArgs: string, wholeMessage: string): Summary {
    const args = detached(cut(wholeArgs, LIMITS.listedArgs));
    const message = cut(wholeMessage, LIMITS.listedMessage);
    const failedAt = facts.error?.failedAt ?? null;
    // Neighbours in a storm failed in the same second, and can share the text.
    if (failedAt !== this.lastFailedAt) this.lastFailedAt = failedAt && cut(failedAt, 100);
    return {
      kind: this.kindOf(facts, facts.error && patternOf(message)),
      args,
      argsTruncated: wholeArgs.length > LIMITS.listedArgs,
      plainArgs: args.includes('\\') ? unescaped(args) : undefined,
      failures: facts.failures,
      message,
      failedAt: this.lastFailedAt,
    };
  }

  /** Mostly the kind of the last job with this pattern, which is far cheaper to check than to look up. */
  private kindOf(facts: Facts, pattern: string | null): Kind {
    const last = this.lastKindByPattern.get(pattern);
    if (last && isOfKind(facts, last)) return last;
    if (this.kinds.size > MOST_SHARED) {
      this.kinds.clear();
      this.lastKindByPattern.clear();
    }
    const kind = this.sharedKind(facts, pattern);
    this.lastKindByPattern.set(pattern, kind);
    return kind;
  }

  private sharedKind(facts: Facts, pattern: string | null): Kind {
    const { state, queue, maxAttempts, stamp, operation, note } = facts;
    const name = facts.name && cut(facts.name, LONGEST_NAME);
    const errorType = facts.error?.type ? cut(facts.error.type, LONGEST_NAME) : null;
    const cause = `${name ?? ''}\0${errorType ?? ''}\0${pattern ?? '\0'}`;
    const key = `${cause}\0${state}\0${queue ?? ''}\0${maxAttempts}\0${operation}\0${note}\0${JSON.stringify(stamp)}`;

    return obtain(this.kinds, key, () => {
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
  a.kind === b.kind &&
  a.args === b.args &&
  a.failures === b.failures &&
  a.message === b.message &&
  a.failedAt === b.failedAt;

/** Splits "TypeError: smtp is down" as JavaScript prints an error. */
export function splitErrorLine(line: string): { type: string | null; message: string } {
  const [, type = null, message = line] = /^([\w$.]+)(?: \[\w+\])?(?:: (.*))?$/s.exec(line) ?? [];
  return { type, message: type && message === line ? '' : message };
}
