import { hash } from 'node:crypto';
import { type Part, type PartKind, WordBefore } from './context';
import { scan } from './scanner';
import { isFailureStatus, isWellKnownPort, UNITS } from './vocabulary';

const LONGEST_READ = 2000;
const LONGEST_PATTERN = 700;
/** Of a longer message the end is kept too, as that is where wrapped errors and failed queries name their cause. */
const KEPT_OF_LONG = { start: /^(?:[^ ,]*[ ,]){0,60}/, endWords: 12, endRead: 400 };

const MOST_REMEMBERED = 5000;
const remembered = new Map<string, Part[]>();

function partsOf(message: string): Part[] {
  // A storm's messages mostly differ in their digits alone, and apart from 0x no rule tells digits apart.
  const shape = message.replace(/[1-9]/g, '0');
  let parts = remembered.get(shape);
  if (parts) return parts;
  if (remembered.size > MOST_REMEMBERED) remembered.clear();
  remembered.set(shape, (parts = scan(shape)));
  return parts;
}

const dependsOnValue = (kind: Part['kind']) => kind === 'status' || kind === 'port';

/** Null where the part turns out to belong in the pattern. */
function kindIn(message: string, { start, end, kind }: Part): PartKind | null {
  if (!dependsOnValue(kind)) return kind;
  return (kind === 'port' ? isWellKnownPort : isFailureStatus)(message.slice(start, end)) ? null : 'n';
}

function withPlaceholders(message: string, parts = partsOf(message)): string {
  let [pattern, copied] = ['', 0];
  for (const part of parts) {
    const kind = kindIn(message, part);
    if (!kind) continue;
    pattern += message.slice(copied, part.start) + (kind === 'space' ? ' ' : `<${kind}>`);
    copied = part.end;
  }
  return (pattern + message.slice(copied)).trim();
}

/** By length, the latest message and its pattern. Comparing with it is far cheaper than working the pattern out. */
const latest = new Map<number, { message: string; parts: Part[]; pattern: string }>();

const isDigit = (code: number) => code >= 48 && code <= 57;

/** Whether two messages of one length differ only in digits that are masked whatever they are. */
function isAlike(message: string, other: string, parts: Part[]): boolean {
  for (let at = 0, index = 0; at < message.length; at++) {
    const [code, otherCode] = [message.charCodeAt(at), other.charCodeAt(at)];
    if (code === otherCode) continue;
    if (!isDigit(code) || !isDigit(otherCode)) return false;
    while ((parts[index]?.end ?? Infinity) <= at) index++;
    const part = parts[index];
    if (!part || part.start > at || dependsOnValue(part.kind)) return false;
  }
  return true;
}

/** What an error message has in common with the others of its cause. docs/causes.md has the rules. */
export function patternOf(message: string): string {
  const known = latest.get(message.length);
  if (known && isAlike(message, known.message, known.parts)) return known.pattern;
  const read = message.slice(0, LONGEST_READ);
  const parts = partsOf(read);
  const pattern = withPlaceholders(read, parts);
  if (message.length <= LONGEST_READ && pattern.length <= LONGEST_PATTERN) {
    latest.set(message.length, { message, parts, pattern });
    return pattern;
  }
  // A page ends in markup, and a stack in frames.
  if (/<html|\n\s+at /i.test(message.slice(0, LONGEST_READ)) && pattern.length <= LONGEST_PATTERN)
    return pattern;
  const start = KEPT_OF_LONG.start.exec(pattern.slice(0, LONGEST_PATTERN))?.[0] ?? '';
  const end = withPlaceholders(message.slice(-KEPT_OF_LONG.endRead))
    .split(' ')
    .slice(1)
    .slice(-KEPT_OF_LONG.endWords);
  return `${start}… ${end.join(' ')}`.trim();
}

const PLACEHOLDER = new RegExp(
  `["']?<(?:n|id|uuid|url|email|host|address|path|time|value)>["']?(?: ?(?:${UNITS})\\b)?`,
  'g',
);

/** Raise it with any change to the rules, so that an id from before can never select other jobs than it did. */
const RULES_VERSION = 2;

/** It ignores what kind each placeholder is, how many stand in a list, and their units and plurals. */
export function groupIdOf(name: string | null, errorType: string | null, pattern: string | null): string {
  const cause = pattern
    ?.replace(PLACEHOLDER, '\0')
    .replace(/\0(?:[ ,:;./-]{0,3}(?:and |or )?\0)+/g, '\0')
    .replace(/(?<=\0 [a-z]{2,30})s\b/g, '');
  return hash('sha1', JSON.stringify([RULES_VERSION, name, errorType, cause ?? null])).slice(0, 16);
}

export interface MaskedValue {
  /** What it is, such as `host`, or the word before it, such as `invoice`. */
  label: string;
  value: string;
}

/** What stood in the places of a message's placeholders. Of a URL or an e-mail address, the host is given too. */
export function maskedValuesIn(message: string): MaskedValue[] {
  return partsOf(message).flatMap((part): MaskedValue[] => {
    const [kind, value] = [kindIn(message, part), message.slice(part.start, part.end)];
    if (!kind || kind === 'space') return [];
    if (kind === 'n' || kind === 'id' || kind === 'uuid' || kind === 'value') {
      const word = part.kind === 'port' ? 'port' : new WordBefore(message, part.start).text;
      return [{ label: /^[A-Za-z_]+$/.test(word) ? word : 'value', value }];
    }
    const host = /^(?:\w+:\/\/)?(?:[^/]*@)?([^/?#]+)/.exec(
      kind === 'url' || kind === 'email' ? value : '',
    )?.[1];
    return [
      ...(host ? [{ label: kind === 'url' ? 'host' : 'domain', value: host }] : []),
      { label: kind, value },
    ];
  });
}
