import { childrenOf, parseJson, type Span } from '../../util/json/scan';

// resque-retry names a job's counter after Ruby's `args.join('-')`. This prints stored JSON as Ruby would.

/** Ruby 3.4 put spaces around `=>` in a printed hash. */
export type RubyVersion = 'before-3.4' | 'since-3.4';

const ESCAPES: Record<string, string> = {
  '\x07': '\\a',
  '\b': '\\b',
  '\t': '\\t',
  '\n': '\\n',
  '\v': '\\v',
  '\f': '\\f',
  '\r': '\\r',
  '\x1b': '\\e',
  '\x7f': '\\x7F',
  '"': '\\"',
  '\\': '\\\\',
  '#': '\\#',
};

function inspectString(text: string): string {
  const escaped = text.replace(/["\\\p{Cc}\p{Cn}\p{Zl}\p{Zp}]|#(?=[{$@])/gu, (char) => {
    const code = (char.codePointAt(0) ?? 0).toString(16).toUpperCase();
    return ESCAPES[char] ?? (code.length > 4 ? `\\u{${code}}` : `\\u${code.padStart(4, '0')}`);
  });
  return `"${escaped}"`;
}

function printNumber(literal: string): string {
  if (!/[.eE]/.test(literal)) return literal === '-0' ? '0' : literal;
  const value = Number(literal);
  const withPoint = (digits: string) => (digits.includes('.') ? digits : `${digits}.0`);
  if (!Number.isFinite(value)) return String(value);
  if (Object.is(value, -0)) return '-0.0';
  if (value === 0 || (Math.abs(value) >= 1e-4 && Math.abs(value) < 1e16)) return withPoint(String(value));
  const [digits = '', exponent = ''] = value.toExponential().split('e');
  return `${withPoint(digits)}e${exponent.charAt(0)}${exponent.slice(1).padStart(2, '0')}`;
}

const stringIn = (literal: string) =>
  literal.includes('\\') ? String(parseJson(literal)) : literal.slice(1, -1);

function inspect(json: string, { start, end }: Span, version: RubyVersion): string {
  const first = json.charAt(start);
  if (first === '[' || first === '{') {
    const parts = childrenOf(json, start).map((child) => inspect(json, child, version));
    if (first === '[') return `[${parts.join(', ')}]`;
    const arrow = version === 'since-3.4' ? ' => ' : '=>';
    return `{${parts.map((part, i) => (i % 2 ? arrow : i ? ', ' : '') + part).join('')}}`;
  }
  const literal = json.slice(start, end);
  if (first === '"') return inspectString(stringIn(literal));
  if (first === 'n') return 'nil';
  return first === 't' || first === 'f' ? literal : printNumber(literal);
}

/** Takes valid JSON of an array. */
export function rubyJoin(json: string, version: RubyVersion, start = 0): string {
  return childrenOf(json, start)
    .map((child) => {
      const first = json.charAt(child.start);
      if (first === '[') return rubyJoin(json, version, child.start);
      if (first === '"') return stringIn(json.slice(child.start, child.end));
      return first === 'n' ? '' : inspect(json, child, version);
    })
    .join('-');
}
