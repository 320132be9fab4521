// An error often repeats a secret from the job's arguments, and seldom just as it was: escaped, or percent-encoded.
import type { Span } from '../json/scan';

export const MASK = '[masked]';

const ESCAPE = /\\+(?:u\{([\da-f]{1,6})\}|u([\da-f]{4})|x([\da-f]{2})|([abefnrtv]))?|((?:%[\da-f]{2})+)|\+/gi;
const CONTROLS: Record<string, string> = {
  a: '\x07',
  b: '\b',
  e: '\x1b',
  f: '\f',
  n: '\n',
  r: '\r',
  t: '\t',
  v: '\v',
};

function meaningOf([text, long, short, byte, letter, percents]: RegExpExecArray): string {
  const code = long ?? short ?? byte;
  if (code) return String.fromCodePoint(Math.min(parseInt(code, 16), 0x10ffff));
  if (letter) return CONTROLS[letter] ?? letter;
  if (percents) return Buffer.from(percents.replaceAll('%', ''), 'hex').toString();
  return text === '+' ? ' ' : '';
}

/** The text with its escapes undone, and for each of its characters the place where it began. */
function unescape(text: string): { plain: string; origins: number[] } {
  let [plain, copied] = ['', 0];
  const origins: number[] = [];
  const copy = (end: number) => {
    plain += text.slice(copied, end);
    for (let at = copied; at < end; at++) origins.push(at);
  };
  for (const match of text.matchAll(ESCAPE)) {
    copy(match.index);
    const meaning = meaningOf(match);
    plain += meaning;
    for (let i = 0; i < meaning.length; i++) origins.push(i === 0 ? match.index : -1);
    copied = match.index + match[0].length;
  }
  copy(text.length);
  origins.push(text.length);
  return { plain, origins };
}

function placesOf(secret: string, text: string): Span[] {
  const spans: Span[] = [];
  for (
    let start = secret ? text.indexOf(secret) : -1;
    start >= 0;
    start = text.indexOf(secret, start + secret.length)
  )
    spans.push({ start, end: start + secret.length });
  return spans;
}

function escapedPlacesOf(secrets: string[], text: string): Span[] {
  const { plain, origins } = unescape(text);
  // A run of percent-escapes is hidden whole, even where the secret takes up only part of it.
  const origin = (at: number, step: number) => {
    let index = at;
    while (origins[index] === -1) index += step;
    return origins[index] ?? 0;
  };
  return secrets
    .flatMap((secret) => [...new Set([secret, unescape(secret).plain])])
    .flatMap((form) => placesOf(form, plain))
    .map(({ start, end }) => ({ start: origin(start, -1), end: origin(end, 1) }));
}

/** Replaces the spans, which may overlap, with the mask. */
export function hideSpans(text: string, spans: Span[]): string {
  let [hidden, copied] = ['', 0];
  for (const { start, end } of spans.toSorted((a, b) => a.start - b.start)) {
    if (start >= copied) hidden += text.slice(copied, start) + MASK;
    copied = Math.max(copied, end);
  }
  return hidden + text.slice(copied);
}

/** Where the text holds one of these secrets, in any form. */
export function echoesIn(text: string, secrets: string[]): Span[] {
  const spans = secrets.flatMap((secret) => placesOf(secret, text));
  const mayBeEscaped =
    secrets.some((secret) => /[^\w.-]/.test(secret)) && /[\\%+]/.test(text + secrets.join(''));
  return mayBeEscaped ? spans.concat(escapedPlacesOf(secrets, text)) : spans;
}
