// JSON.parse rounds 9007199254740993 and turns 10.0 into 10, so stored JSON is walked as text.
// These functions tolerate broken JSON: they stop at the end of the text.

export interface Span {
  start: number;
  end: number;
}

const [QUOTE, BACKSLASH, COMMA, COLON] = [34, 92, 44, 58];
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

/** Where a child of an array or object begins, from here on; -1 if the parent ends first. */
function nextChild(text: string, from: number): number {
  const at = skipSpace(text, from);
  return at < text.length && !closes(text.charCodeAt(at)) ? at : -1;
}

/** The same for the child after the one that ends here. */
function childAfter(text: string, end: number): number {
  const at = skipSpace(text, end);
  const code = text.charCodeAt(at);
  return code === COMMA || code === COLON ? nextChild(text, at + 1) : -1;
}

/** The values inside the array or object at `start`. In an object, keys and values alternate. */
export function childrenOf(text: string, start: number): Span[] {
  const children: Span[] = [];
  for (let at = nextChild(text, start + 1); at >= 0;) {
    const end = endOfValue(text, at);
    children.push({ start: at, end });
    at = childAfter(text, end);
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
  let found: Span | undefined;
  for (let key = nextChild(text, skipSpace(text, 0) + 1); key >= 0 && key <= last;) {
    const start = childAfter(text, endOfValue(text, key));
    const isNamed = text.startsWith(quoted, key);
    if (start < 0) return isNamed ? undefined : found;
    const end = endOfValue(text, start);
    if (isNamed) found = { start, end };
    key = childAfter(text, end);
  }
  return found;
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
