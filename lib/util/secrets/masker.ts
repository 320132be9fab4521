import { decodeString, endOfString, endOfValue, parseJson, skipSpace } from '../json/scan';
import { escapeRegExp } from '../text';
import { AssignmentFinder } from './assignments';
import { echoesIn, hideSpans, MASK } from './echoes';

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
/** The same for other arguments, where a short word is more likely to be chance. */
const SHORTEST_ECHO_IN_ARGS = 6;
/** A job with more secrets has its errors hidden whole, since hunting for each would take too long. */
const MOST_ECHOES = 200;
const DEEPEST_EMBEDDING = 4;

export interface MaskedJson {
  text: string;
  /** The hidden values, to be hidden again wherever an error repeats them. */
  secrets: string[];
}

/** Hides the values of keys that contain one of the given words, in any case and with any of `-`, `_` or neither. */
export class Masker {
  private readonly secretKey: RegExp;
  private readonly assignments: AssignmentFinder;

  constructor(words: string[]) {
    const anyWord =
      words.map((word) => word.split(/[-_]/).map(escapeRegExp).join('[-_]?')).join('|') || '(?!)';
    this.secretKey = new RegExp(anyWord, 'i');
    this.assignments = new AssignmentFinder(anyWord);
  }

  /** Works on broken JSON too, and leaves every other character as stored. */
  json(json: string): MaskedJson {
    const secrets: string[] = [];
    const text = this.hideByKey(json, secrets, 0);
    const long = secrets.filter(({ length }) => length >= SHORTEST_ECHO_IN_ARGS).slice(0, MOST_ECHOES);
    if (long.length === 0) return { text, secrets };
    const withoutEchoes = (content: string, isKey: boolean) =>
      isKey || content === MASK ? content : hideSpans(content, echoesIn(content, long));
    return { text: mapStrings(text, withoutEchoes), secrets };
  }

  /** For messages, backtraces and payloads that are not JSON. It adds the secrets that it finds to the known ones. */
  text(text: string, secrets: string[] = []): string {
    const assigned = this.assignments.find(text);
    if (assigned.length + secrets.length === 0) return text;
    for (const { start, end } of assigned) remember(text.slice(start, end), secrets);
    if (secrets.length > MOST_ECHOES) return text && MASK;
    return hideSpans(text, assigned.concat(echoesIn(text, secrets)));
  }

  private hideByKey(json: string, secrets: string[], embedding: number): string {
    if (!this.assignments.hint.test(json) && !json.includes('\\u00')) return json;
    const hideInText = (content: string) => {
      if (!this.assignments.hint.test(content) && !content.includes('\\u00')) return content;
      const mayBeJson = /^\s*[[{]/.test(content) && embedding < DEEPEST_EMBEDDING;
      if (mayBeJson && parseJson(content) !== undefined)
        return this.hideByKey(content, secrets, embedding + 1);
      const assigned = this.assignments.find(content);
      for (const { start, end } of assigned) remember(content.slice(start, end), secrets);
      return hideSpans(content, assigned);
    };
    return mapStrings(json, hideInText, (key, value) => {
      if (!this.secretKey.test(key)) return false;
      rememberEach(value(), secrets);
      return true;
    });
  }
}

/** Rewrites the strings of JSON text, and masks the whole value of each key for which `hidesValue` says so. */
export function mapStrings(
  json: string,
  change: (content: string, isKey: boolean) => string,
  hidesValue?: (key: string, value: () => string) => boolean,
): string {
  let [changed, copied] = ['', 0];
  const replace = (start: number, end: number, value: string) => {
    changed += json.slice(copied, start) + JSON.stringify(value);
    copied = end;
  };
  for (let start = json.indexOf('"'); start >= 0;) {
    let end = endOfString(json, start);
    const [content, next] = [decodeString(json.slice(start, end)), skipSpace(json, end)];
    const isKey = json[next] === ':';
    const replacement = change(content, isKey);
    if (replacement !== content) replace(start, end, replacement);
    const valueStart = skipSpace(json, next + 1);
    if (isKey && hidesValue?.(content, () => json.slice(valueStart, endOfValue(json, valueStart))))
      replace(valueStart, (end = endOfValue(json, valueStart)), MASK);
    start = json.indexOf('"', end);
  }
  return changed + json.slice(copied);
}

function remember(value: string, secrets: string[]): void {
  if (/^[[{]/.test(value) && value.includes('"')) rememberEach(value, secrets);
  // An error may repeat credentials without their scheme, and a value in a sentence ends with its punctuation.
  const core = value.replace(/^(?:Bearer|Basic|Token) /i, '').replace(/[.)\]"']{1,4}$/, '');
  for (const form of [value, core]) {
    const isWorthHunting = form.length >= SHORTEST_ECHO && !MASK.startsWith(form);
    if (isWorthHunting && secrets.length <= MOST_ECHOES && !secrets.includes(form)) secrets.push(form);
  }
}

/** Remembers each string and number of a JSON value. */
function rememberEach(json: string, secrets: string[]): void {
  const leaf = /"|-?\d[\d.]*/g;
  for (let match; secrets.length <= MOST_ECHOES && (match = leaf.exec(json));) {
    const isString = match[0] === '"';
    if (isString) leaf.lastIndex = endOfString(json, match.index);
    const literal = json.slice(match.index, leaf.lastIndex);
    if (json[skipSpace(json, leaf.lastIndex)] !== ':')
      remember(isString ? decodeString(literal) : literal, secrets);
  }
}
