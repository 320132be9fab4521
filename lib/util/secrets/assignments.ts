// Finds secrets in text that is no JSON, by the key that stands before them.
import { endOfString, endOfValue, type Span } from '../json/scan';
import { isFailureWord } from '../words';

const SEPARATOR = String.raw`(?:\\{0,7}["'])?\]? {0,3}(?:=>|=|:(?!:)|%3D) {0,3}|>|(?<=--[\w-]{1,60}) (?!-)`;
const BARE_VALUE = /[^\s,;&}]+/y;
/** A scheme, and then either parameters, as Digest and AWS have, or one token. */
const CREDENTIALS =
  /[a-z]+(?:4-[a-z\d-]+)? (?:(?:[\w-]+=(?:"[^"]*"|[^\s,"]*), ?){0,20}[\w-]+="[^"]*"|(?:[^\s,]+, ?(?=[\w-]+=)){0,20}[^\s,;&}]+)/iy;
const SCHEME = /(?:Bearer|Basic|Token) /iy;

const matchAt = (pattern: RegExp, text: string, start: number) => {
  pattern.lastIndex = start;
  return pattern.exec(text)?.[0] ?? '';
};

/** The content of the string that opens at `start`, in JSON's, Ruby's or an escaped notation. */
function quotedAt(text: string, start: number): Span | undefined {
  const quote = matchAt(/\\{0,7}["']/y, text, start);
  if (!quote) return undefined;
  const from = start + quote.length;
  if (quote === '"') {
    const end = endOfString(text, start);
    return { start: from, end: text[end - 1] === '"' && end > from ? end - 1 : end };
  }
  let end = text.indexOf(quote, from);
  while (end > 0 && text[end - 1] === '\\') end = text.indexOf(quote, end + quote.length);
  return { start: from, end: end < 0 ? text.length : end };
}

/** "Invalid token: expired" gives a reason, and hiding it would put that cause together with "revoked". */
const isReason = (word: string) =>
  isFailureWord(word.replace(/[.:]$/, '')) ||
  /^(?:is|has|was|can't|jwt|the|E[A-Z]{4,12}|[\d:)]{1,3}|\d+:\d+\)?|\W+)$/.test(word);

function valueAt(text: string, start: number, key: string, separator: string): Span | undefined {
  const span = (length: number) => (length > 0 ? { start, end: start + length } : undefined);
  if (separator === '>') return span(matchAt(/[^<]+(?=<\/)/y, text.slice(start, start + 5000), 0).length);
  const quoted = quotedAt(text, start);
  if (quoted) return quoted;
  if (text[start] === '{' || text[start] === '[') return { start, end: endOfValue(text, start) };

  const word = matchAt(BARE_VALUE, text, start);
  if (/^: ?$/.test(separator) && (/(?:Error|Exception)$/.test(key) || isReason(word))) return undefined;
  const hasScheme = /authorization/i.test(key) || matchAt(SCHEME, text, start);
  return span((hasScheme && matchAt(CREDENTIALS, text, start).length) || word.length);
}

/** The password of `postgres://user:password@host`, or a long token in the user's place. */
const IN_URL =
  /:\\?\/\\?\/(?:[^\s:/@"]{0,100}:(?!\d{1,5}\\?[/?])(?<value>[^\s"]{1,200})|(?<token>[\w-]{20,200}))@/dg;
const AFTER_SCHEME = /\b(?:Bearer|Basic) (?<value>(?![a-z]{1,20}\b)[\w.~+/=-]{8,})/dg;

function capturesOf(pattern: RegExp, text: string): Span[] {
  return [...text.matchAll(pattern)].flatMap(({ indices }) => {
    const [start, end] = indices?.groups?.value ?? indices?.groups?.token ?? [];
    return start === undefined || end === undefined ? [] : { start, end };
  });
}

export class AssignmentFinder {
  /** Passes every text in which there may be something to find. */
  readonly hint: RegExp;
  private readonly assignment: RegExp;
  private readonly keyless: RegExp[] = [];

  /** `anyWord` is the source of a pattern that matches the keys of secrets. */
  constructor(anyWord: string) {
    this.assignment = new RegExp(String.raw`((?:${anyWord})[\w-]{0,40})(${SEPARATOR})`, 'gi');
    const hints = [anyWord];
    for (const [word, pattern, hint] of [
      ['password', IN_URL, String.raw`:\\?\/\\?\/[^\s/@"]{0,100}[:@]`],
      ['authorization', AFTER_SCHEME, 'Bearer |Basic '],
    ] as const) {
      if (!new RegExp(anyWord, 'i').test(word)) continue;
      this.keyless.push(pattern);
      hints.push(hint);
    }
    this.hint = new RegExp(hints.join('|'), 'i');
  }

  find(text: string): Span[] {
    if (!this.hint.test(text)) return [];
    const spans = this.keyless.flatMap((pattern) => capturesOf(pattern, text));
    this.assignment.lastIndex = 0;
    for (let match; (match = this.assignment.exec(text));) {
      const value = valueAt(text, this.assignment.lastIndex, match[1] ?? '', match[2] ?? '');
      if (!value) continue;
      if (value.end > value.start) spans.push(value);
      this.assignment.lastIndex = value.end;
    }
    return spans;
  }
}
