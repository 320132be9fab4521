const UNIT_MS: [RegExp, number][] = [
  [/^(ms|msecs?|millis|milliseconds?)$/, 1],
  [/^(s|secs?|seconds?)$/, 1000],
  [/^(m|mins?|minutes?)$/, 60_000],
  [/^(h|hrs?|hours?)$/, 3_600_000],
  [/^(d|days?)$/, 86_400_000],
  [/^(w|weeks?)$/, 604_800_000],
];
const NUMBER = String.raw`(?:\d+(?:_\d+)*(?:\.\d+)?|\.\d+)(?:e[+-]?\d+)?`;
const TERM = new RegExp(String.raw`(${NUMBER})(?:[\s.]?\s*([a-z]+))?\s*`, 'gy');

export const unitMs = (word: string): number | undefined => UNIT_MS.find(([names]) => names.test(word))?.[1];

/** Undoes the noise of binary fractions, as in 1.1 h = 3960000.0000000005 ms. */
export const tidy = (value: number): number =>
  Number.isInteger(value) ? value : Number(value.toPrecision(14));

const normalized = (text: string) => text.normalize('NFKC').trim().toLowerCase();
const quoted = (text: string) => `“${text.trim().slice(0, 40)}”`;

export function parseNumber(text: string): number {
  const plain = normalized(text).replace('−', '-');
  if (!new RegExp(`^-?${NUMBER}$`).test(plain)) throw new Error(`${quoted(text)} is not a number`);
  return Number(plain.replaceAll('_', ''));
}

/** Reads `90`, `20_000`, `1.5h`, `10 min` or `1h 30m`. A bare number, and the result, are in units of `bareMs`. */
export function parseDuration(text: string, bareMs: number): number {
  const plain = normalized(text);
  if (/^[-−]/.test(plain)) throw new Error('a duration cannot be negative');
  if (plain.includes(',')) throw new Error('write a number without commas, as 20_000 or 1.5');
  const terms = [...plain.matchAll(TERM)];
  const isWhole = terms.length > 0 && terms.map(([term]) => term).join('') === plain;
  if (!isWhole || (terms.length > 1 && terms.some(([, , unit]) => !unit))) {
    throw new Error(`${quoted(text)} is not a duration such as 90, 1.5h or 10 min`);
  }
  const total = terms.reduce((sum, [, digits = '', unit]) => {
    const size = unit ? unitMs(unit) : bareMs;
    if (!size) throw new Error(`${quoted(unit ?? '')} is not a unit; use ms, s, min, h or d`);
    return sum + (parseNumber(digits) * size) / bareMs;
  }, 0);
  if (!Number.isFinite(total)) throw new Error(`${quoted(text)} is too long`);
  return tidy(total);
}

/** For forms whose bare numbers are seconds. */
export const parseMilliseconds = (text: string): number => tidy(parseDuration(text, 1000) * 1000);

/** A comma between two digits that may be a decimal point or a thousands mark, with the digits around it. */
function doubtfulComma(list: string, isBracketed: boolean): string | undefined {
  const tight = [...list.matchAll(/(?<![\d._a-z])(\d+),(?=(\d+)(\s*[a-z]+)?)/g)];
  const isListComma = list.split(',').length > 2 && !/,\s+\S|;/.test(list);
  const doubtful = tight.find(({ 1: left, 2: right = '', 3: unit, index }) => {
    if (/^0\d/.test(right)) return true;
    if (isBracketed && !/,\s+\S/.test(list)) return false;
    // Waits seldom shrink, so 600,3,600 more likely ends in 3600.
    const shrinks = right.length === 3 && Number(/(\d+),$/.exec(list.slice(0, index))?.[1]) > Number(left);
    return !isListComma || unit !== undefined || shrinks;
  });
  return doubtful && doubtful[0] + doubtful[2] + (doubtful[3] ?? '');
}

/** Joins 1h and 30m, as the second has the smaller unit. */
function joinedTerms(item: string): string[] {
  const joined: string[] = [];
  let lastUnit = 0;
  for (const term of item.trim().split(/\s+(?=[-.\d])/)) {
    const units = (term.match(/[a-z]+/g) ?? []).map((word) => unitMs(word) ?? Infinity);
    joined.push((units[0] ?? Infinity) < lastUnit && lastUnit < Infinity ? `${joined.pop()} ${term}` : term);
    lastUnit = units.at(-1) ?? 0;
  }
  return joined;
}

/** Commas or spaces separate the items; a unit belongs to the number before it. */
export function parseDurations(text: string, bareMs: number): number[] {
  const inner = normalized(text).replace(/^\[|\]$/g, '');
  const doubt = doubtfulComma(inner, inner !== normalized(text));
  if (doubt) {
    const one = doubt.replace(',', /,\d{3}$/.test(doubt) ? '_' : '.');
    throw new Error(`is ${quoted(doubt)} one wait or two? Write ${one} or ${doubt.replace(',', ', ')}`);
  }
  return inner
    .split(/[,;\n]/)
    .filter((item) => item.trim() !== '')
    .flatMap(joinedTerms)
    .map((item) => parseDuration(item, bareMs));
}
