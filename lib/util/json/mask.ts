import { endOfString, endOfValue, parseJson, skipSpace } from './scan';

export const MASK = '[masked]';
export const DEFAULT_SECRET_KEYS = [
  'password',
  'passwd',
  'token',
  'secret',
  'authorization',
  'api_key',
  'private_key',
];

/** Shorter secrets are not hunted for in error text: masking every "1" would ruin it. */
const SHORTEST_ECHO = 4;
const MOST_ECHOES = 100;
const DEEPEST_EMBEDDING = 4;

export const escapeRegExp = (text: string): string => text.replace(/[\\^$.*+?()[\]{}|/]/g, '\\$&');

export interface MaskedJson {
  text: string;
  /** The hidden values, to be hidden again wherever an error repeats them. */
  secrets: string[];
}

/** Hides the values of keys that contain one of the given words, in any case and with any of `-`, `_` or neither. */
export class Masker {
  private readonly secretKey: RegExp;
  private readonly assignment: RegExp;

  constructor(words: string[]) {
    const anyWord =
      words.map((word) => word.split(/[-_]/).map(escapeRegExp).join('[-_]?')).join('|') || '(?!)';
    this.secretKey = new RegExp(anyWord, 'i');
    this.assignment = new RegExp(
      String.raw`((?:${anyWord})[\w-]{0,40}(?:\\?["']\s?(?:=>|:)\s?|\s?=>\s?|=|: (?=["']|Bearer |Basic )))` +
        String.raw`("[^"]*"?|'[^']*'?|(?:Bearer |Basic )?[^\s,;&}]+)`,
      'gi',
    );
  }

  /** Works on broken JSON too, and leaves every other character as stored. */
  json(text: string, secrets: string[] = [], embedding = 0): MaskedJson {
    if (!this.secretKey.test(text) && !text.includes('\\u00')) return { text, secrets };
    let [masked, copied] = ['', 0];
    const replace = (start: number, end: number, value: string) => {
      masked += text.slice(copied, start) + JSON.stringify(value);
      copied = end;
    };

    for (let start = text.indexOf('"'); start >= 0;) {
      let end = endOfString(text, start);
      const content = decode(text.slice(start, end));
      const next = skipSpace(text, end);
      if (!this.secretKey.test(content)) {
        // Nothing to hide here.
      } else if (text[next] === ':') {
        const valueStart = skipSpace(text, next + 1);
        end = endOfValue(text, valueStart);
        collectValues(text.slice(valueStart, end), secrets);
        replace(valueStart, end, MASK);
      } else {
        const isJson = /^\s*[[{]/.test(content) && embedding < DEEPEST_EMBEDDING;
        const hidden = isJson ? this.json(content, secrets, embedding + 1).text : this.text(content);
        if (hidden !== content) replace(start, end, hidden);
      }
      start = text.indexOf('"', end);
    }
    return { text: masked + text.slice(copied), secrets };
  }

  /** For messages, backtraces and payloads that are not JSON: hides known secrets and `token=…` pairs. */
  text(text: string, secrets: string[] = []): string {
    let masked = this.secretKey.test(text) ? text.replace(this.assignment, hideAssigned) : text;
    for (const secret of secrets) masked = masked.replaceAll(secret, MASK);
    return masked;
  }
}

const hideAssigned = (_: string, key: string, value: string) =>
  key + (value.startsWith('"') ? `"${MASK}"` : MASK);

function decode(literal: string): string {
  const parsed = literal.includes('\\') ? parseJson(literal) : undefined;
  return typeof parsed === 'string' ? parsed : literal.slice(1, literal.endsWith('"') ? -1 : undefined);
}

function collectValues(json: string, secrets: string[]): void {
  const keep = (value: string) => value.length >= SHORTEST_ECHO && secrets.push(value);
  if (/^-?\d/.test(json)) keep(json);
  for (let start = json.indexOf('"'); start >= 0 && secrets.length < MOST_ECHOES;) {
    const end = endOfString(json, start);
    if (json[skipSpace(json, end)] !== ':')
      keep(decode(json.slice(start, end)).replace(/^(Bearer|Basic) /, ''));
    start = json.indexOf('"', end);
  }
}
