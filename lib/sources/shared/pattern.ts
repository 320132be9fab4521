import { obtain } from '../../util/collections';

const LONGEST = 200;

// In order of precedence. Lookbehinds keep each from being tried again inside a long word.
const VARIABLE_PARTS: [name: string, pattern: RegExp][] = [
  ['url', /(?<![a-z])[a-z]{2,10}:\/\/[^\s"'<>)]+/],
  ['email', /(?<![\w.+-])[\w.+-]+@[\w-]+(?:\.[\w-]+)+/],
  ['uuid', /\b[\da-f]{8}(?:-[\da-f]{4}){3}-[\da-f]{12}\b/],
  [
    'address',
    /\b\d{1,3}(?:\.\d{1,3}){3}(?::\d+)?|\b0x[\da-f]+|\[?(?<![\w:])(?=[\da-f:]*\d)(?:[\da-f]{0,4}:){2,7}[\da-f]{1,4}\b(?:\]:\d+|\])?/,
  ],
  ['n', /\d+(?:[.,]\d+)*(?![a-z]*\d|[a-z]{5})/],
  ['id', /(?<![a-z\d])(?:(?=[a-z]*\d)[a-z\d]{6,}|[a-f]{8,}\b)/],
  ['n', /\d+/],
];

const ANY_VARIABLE_PART = new RegExp(
  VARIABLE_PARTS.map(([, pattern]) => `(${pattern.source})`).join('|'),
  'gi',
);

const MOST_REMEMBERED = 5000;
const remembered = new Map<string, string>();

/** What an error message has in common with others of its cause: its first line, without ids, numbers and addresses. */
export function patternOf(message: string): string {
  const lineEnd = message.indexOf('\n');
  // A storm's messages mostly differ in their digits alone, and apart from 0x no pattern tells digits apart.
  const shape = (lineEnd > 0 ? message.slice(0, lineEnd) : message).replace(/\d(?!x)/gi, '0');
  if (remembered.size > MOST_REMEMBERED) remembered.clear();
  return remembered.get(shape) ?? obtain(remembered, shape, () => withoutVariableParts(shape));
}

function withoutVariableParts(line: string): string {
  return line
    .replace(
      ANY_VARIABLE_PART,
      (_, ...groups: unknown[]) => `<${VARIABLE_PARTS[groups.findIndex(Boolean)]?.[0]}>`,
    )
    .slice(0, LONGEST);
}
