// JSON.parse rounds 9007199254740993 and turns 10.0 into 10, so stored JSON is walked as text.
// These functions tolerate broken JSON: they stop at the end of the text.

export interface Span {
  start: number;
  end: number;
}

const [QUOTE, BACKSLASH, COMMA] = [34, 92, 44];
const opens = (code: number) => code === 123 || code === 91;
const closes = (code: number) => code === 125 || code === 93;

export function skipSpace(text: string, from: number): number {
  let at = from;
  while (text.charCodeAt(at) <= 32) at++;
  return at;
}

/** The index after the string whose opening quote stands at `start`. */
export function endOfString(text: string, start: number): number {
  for (let at = text.indexOf('"', start + 1); at >= 0; at = text.indexOf('"', at + 1)) {
    let before = at - 1;
    while (text.charCodeAt(before) === BACKSLASH) before--;
    if ((at - before) % 2 === 1) return at + 1;
  }
  return text.length;
}

export function endOfValue(text: string, start: number): number {
  let depth = 0;
  for (let at = start; at < text.length; at++) {
    const code = text.charCodeAt(at);
    if (code === QUOTE) {
      at = endOfString(text, at) - 1;
      if (depth === 0) return at + 1;
    } else if (opens(code)) depth++;
    else if (depth === 0 && (closes(code) || code === COMMA || code <= 32)) return at;
    else if (closes(code) && --depth === 0) return at + 1;
  }
  return text.length;
}

/** The values inside the array or object at `start`. In an object, keys and values alternate. It ends with the first after `lastStart`. */
export function childrenOf(text: string, start: number, lastStart = text.length): Span[] {
  const children: Span[] = [];
  let at = skipSpace(text, start + 1);
  while (at < text.length && !closes(text.charCodeAt(at))) {
    if ((children.at(-1)?.start ?? 0) > lastStart) break;
    const end = endOfValue(text, at);
    children.push({ start: at, end });
    at = skipSpace(text, end);
    if (text[at] !== ',' && text[at] !== ':') break;
    at = skipSpace(text, at + 1);
  }
  return children;
}

/** Where the value of a top-level object's member stands. */
export function memberSpan(text: string, name: string): Span | undefined {
  const quoted = `"${name}"`;
  // Of two members with one name the last counts, so the walk can end only past the name's last place.
  let last = text.indexOf(quoted);
  if (last < 0) return undefined;
  if (text.includes(quoted, last + 1)) last = text.length;
  const children = childrenOf(text, skipSpace(text, 0), last);
  const index = children.findLastIndex((child, i) => i % 2 === 0 && text.startsWith(quoted, child.start));
  return index < 0 ? undefined : children[index + 1];
}

export function memberText(text: string, name: string): string | undefined {
  const span = memberSpan(text, name);
  return span && text.slice(span.start, span.end);
}

export function parseJson(text: string | null | undefined): unknown {
  try {
    return text ? JSON.parse(text) : undefined;
  } catch {
    return undefined;
  }
}

/** The text of a string literal, which may lack its closing quote. */
export function decodeString(literal: string): string {
  const parsed = literal.includes('\\') ? parseJson(literal) : undefined;
  return typeof parsed === 'string' ? parsed : literal.slice(1, literal.endsWith('"') ? -1 : undefined);
}

export const isRecord = (value: unknown): value is Record<string, unknown> =>
  typeof value === 'object' && value !== null && !Array.isArray(value);

export const textOrNull = (value: unknown): string | null =>
  typeof value === 'string' && value !== '' ? value : null;

/** The text with the value of one member of its top-level object changed, and every other character kept. */
export function withMember(text: string, name: string, change: (value: string) => string): string {
  const span = memberSpan(text, name);
  return span
    ? text.slice(0, span.start) + change(text.slice(span.start, span.end)) + text.slice(span.end)
    : text;
}

export function nestingOf(json: string): number {
  let deepest = 0;
  for (let at = 0, depth = 0; at < json.length; at++) {
    const code = json.charCodeAt(at);
    if (code === QUOTE) at = endOfString(json, at) - 1;
    else if (closes(code)) depth--;
    else if (opens(code)) deepest = Math.max(deepest, ++depth);
  }
  return deepest;
}

/** Why this text is not JSON, if it is not. */
export function syntaxErrorIn(text: string): string | undefined {
  try {
    JSON.parse(text);
    return undefined;
  } catch (error) {
    const outsideStrings = text.replace(/"(?:[^"\\]|\\.)*"/g, '');
    if (/[“”‘’]/.test(outsideStrings)) return 'it has curly quotes, where JSON needs straight double ones';
    if (/[\u00a0\u200b\ufeff]/.test(outsideStrings))
      return 'it has an invisible character, such as a no-break space';
    return error instanceof Error ? error.message : String(error);
  }
}

/** A name that was not valid text would be written back as different bytes. */
export const usableName = (value: unknown): string | null =>
  typeof value === 'string' && value.isWellFormed() && !value.includes('\ufffd') ? textOrNull(value) : null;
