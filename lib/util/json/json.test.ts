import fc from 'fast-check';
import { expect, test } from 'vitest';
import { formatJson } from './format';
import { childrenOf, decodeString, endOfValue, memberText, skipSpace } from './scan';

test('formatting keeps numbers as stored', () => {
  expect(formatJson('[9007199254740993,10.0,{}]')).toBe('[\n  9007199254740993,\n  10.0,\n  {}\n]');
  expect(formatJson('{"broken')).toBe('{"broken');
});

test('formatting and member lookup agree with JSON.stringify on any value', () => {
  fc.assert(
    fc.property(fc.jsonValue(), fc.jsonValue(), (before, args) => {
      expect(formatJson(JSON.stringify(args))).toBe(JSON.stringify(args, null, 2));
      expect(memberText(JSON.stringify({ before, args, after: 'args' }), 'args')).toBe(JSON.stringify(args));
    }),
    { seed: 3, numRuns: 300 },
  );
});

/** Builds a value from the scanner's spans alone. */
function rebuilt(text, { start, end }) {
  if (text[start] === '"') return decodeString(text.slice(start, end));
  if (!'[{'.includes(text[start])) return JSON.parse(text.slice(start, end));
  const children = childrenOf(text, start).map((child) => rebuilt(text, child));
  if (text[start] === '[') return children;
  return Object.fromEntries(children.flatMap((key, i) => (i % 2 ? [] : [[key, children[i + 1]]])));
}

const printedJson = fc
  .tuple(fc.jsonValue({ stringUnit: 'binary' }), fc.constantFrom('', ' ', '\t', '\r\n'))
  .map(([value, indent]) => ` ${JSON.stringify(value, null, indent)}`);

test('the scanner finds what JSON.parse finds, however the text is spaced', () => {
  const property = fc.property(printedJson, (text) => {
    const start = skipSpace(text, 0);
    expect(rebuilt(text, { start, end: endOfValue(text, start) })).toEqual(JSON.parse(text));
  });
  fc.assert(property, { seed: 4, numRuns: 500 });
});

test('in JSON that is cut short or damaged, spans stay in order and inside the text', () => {
  const damage = fc.string({ unit: fc.constantFrom(...'"\\[]{},: '), maxLength: 3 });
  const property = fc.property(printedJson, fc.nat(), damage, (whole, place, added) => {
    const text = `[${whole.slice(0, place % (whole.length + 1))}${added}`;
    const edges = [...childrenOf(text, 0).flatMap(({ start, end }) => [start, end]), text.length];
    expect(edges).toEqual(edges.toSorted((a, b) => a - b));
    expect(endOfValue(text, 0)).toBeLessThanOrEqual(text.length);
  });
  fc.assert(property, { seed: 5, numRuns: 500 });
});
