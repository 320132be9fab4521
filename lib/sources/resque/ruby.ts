import { childrenOf, parseJson, type Span } from '../../util/json/scan';
import { isAssigned } from './unicode-versions';

// resque-retry names a job's counter after Ruby's `args.join('-')`. This prints stored JSON as Ruby would.

/** What decides how a worker prints a hash. */
export interface Ruby {
  version: number;
  /** The version of Unicode whose characters it prints as they are; null under LANG=C, where it prints only ASCII. */
  unicode: number | null;
}

/** Ruby 3.4 put spaces around `=>`. For plain text, that is the only difference between all Rubies. */
export const RUBY_3_3: Ruby = { version: 3.3, unicode: 15 };
export const RUBY_3_4: Ruby = { version: 3.4, unicode: 16 };

export const OTHER_RUBIES: Ruby[] = [
  { version: 4, unicode: 17 },
  { version: 3.1, unicode: 13 },
  { version: 2.7, unicode: 12.1 },
  ...[3.4, 3.3, 3.1].map((version) => ({ version, unicode: null })),
];

/** Whether one of the other Rubies may print these arguments in its own way. */
export const dependsOnRuby = (json: string): boolean =>
  /[^\0-~]|\\u(?!00[0-6])/.test(json) && json.includes('{');

const ESCAPES: Record<string, string> = {
  '\x07': '\\a',
  '\b': '\\b',
  '\t': '\\t',
  '\n': '\\n',
  '\v': '\\v',
  '\f': '\\f',
  '\r': '\\r',
  '\x1b': '\\e',
  '"': '\\"',
  '\\': '\\\\',
  '#': '\\#',
};

function isPrintable(character: string, { version, unicode }: Ruby): boolean {
  if (unicode === null) return false;
  if (character === '\x85') return version < 3.2;
  return !/[\p{Cc}\p{Zl}\p{Zp}]/u.test(character) && isAssigned(character, unicode);
}

function inspectString(text: string, ruby: Ruby): string {
  const escaped = text.replace(/[^ -~]|["\\]|#(?=[{$@])/gu, (character) => {
    if (character === '\x7f' && ruby.version >= 3.2) return '\\x7F';
    if (character > '~' && isPrintable(character, ruby)) return character;
    const code = (character.codePointAt(0) ?? 0).toString(16).toUpperCase();
    return ESCAPES[character] ?? (code.length > 4 ? `\\u{${code}}` : `\\u${code.padStart(4, '0')}`);
  });
  return `"${escaped}"`;
}

function printNumber(literal: string): string {
  if (!/[.eE]/.test(literal)) return literal === '-0' ? '0' : literal;
  const value = Number(literal);
  const withPoint = (digits: string) => (digits.includes('.') ? digits : `${digits}.0`);
  if (!Number.isFinite(value)) return String(value);
  if (Object.is(value, -0)) return '-0.0';
  const size = Math.abs(value);
  if (size === 0 || (size >= 1e-4 && (size < 1e15 || !Number.isInteger(size))))
    return withPoint(String(value));
  const [digits = '', exponent = ''] = value.toExponential().split('e');
  return `${withPoint(digits)}e${exponent.charAt(0)}${exponent.slice(1).padStart(2, '0')}`;
}

const stringIn = (literal: string) =>
  literal.includes('\\') ? String(parseJson(literal)) : literal.slice(1, -1);

function inspect(json: string, { start, end }: Span, ruby: Ruby): string {
  const first = json.charAt(start);
  if (first === '[' || first === '{') {
    const parts = childrenOf(json, start).map((child) => inspect(json, child, ruby));
    if (first === '[') return `[${parts.join(', ')}]`;
    const arrow = ruby.version >= 3.4 ? ' => ' : '=>';
    return `{${parts.map((part, i) => (i % 2 ? arrow : i ? ', ' : '') + part).join('')}}`;
  }
  const literal = json.slice(start, end);
  if (first === '"') return inspectString(stringIn(literal), ruby);
  if (first === 'n') return 'nil';
  return first === 't' || first === 'f' ? literal : printNumber(literal);
}

/** Takes valid JSON of an array. */
export function rubyJoin(json: string, ruby: Ruby, start = 0): string {
  return childrenOf(json, start)
    .map((child) => {
      const first = json.charAt(child.start);
      if (first === '[') return rubyJoin(json, ruby, child.start);
      if (first === '"') return stringIn(json.slice(child.start, child.end));
      return first === 'n' ? '' : inspect(json, child, ruby);
    })
    .join('-');
}
