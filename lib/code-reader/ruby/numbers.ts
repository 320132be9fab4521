// The methods of numbers and of Active Support's durations. Undefined means that the result is not known.
import { tidy, unitMs } from '../../util/duration';
import { List, Numeric, Range, type Value } from './values';

const LONG_UNITS = new Map([
  ['fortnight', 1_209_600],
  ['month', 2_629_746],
  ['year', 31_556_952],
]);
const floored = (a: number, b: number) => a - b * Math.floor(a / b);

const OPERATORS = new Map<string, (a: number, b: number, isFloat: boolean) => number | boolean>([
  ['+', (a, b) => a + b],
  ['-', (a, b) => a - b],
  ['*', (a, b) => a * b],
  ['/', (a, b, isFloat) => (isFloat ? a / b : Math.floor(a / b))],
  ['%', floored],
  // A negative power of an integer is a Rational, which divides as a Float does.
  ['**', (a, b) => a ** b],
  ['<<', (a, b) => Math.floor(a * 2 ** b)],
  ['<', (a, b) => a < b],
  ['<=', (a, b) => a <= b],
  ['>', (a, b) => a > b],
  ['>=', (a, b) => a >= b],
]);

const TO_INTEGER = new Map<string, (value: number) => number>([
  ['to_i', Math.trunc],
  ['to_int', Math.trunc],
  ['in_seconds', Math.trunc],
  ['truncate', Math.trunc],
  ['floor', Math.floor],
  ['ceil', Math.ceil],
  ['round', (value) => Math.sign(value) * Math.round(Math.abs(value))],
]);

function secondsIn(name: string): number | undefined {
  const unit = name.replace(/s$/, '');
  return /^(second|minute|hour|day|week)$/.test(unit) ? (unitMs(unit) ?? 0) / 1000 : LONG_UNITS.get(unit);
}

function withoutArguments(self: Numeric, name: string): Value | undefined {
  const { value, isFloat, isDuration } = self;
  const [seconds, rounding] = [secondsIn(name), TO_INTEGER.get(name)];
  if (seconds && !isDuration)
    return new Numeric(isFloat ? tidy(value * seconds) : value * seconds, isFloat, true);
  if (rounding) return new Numeric(rounding(value) || 0, false);
  if (name === 'to_f') return new Numeric(value, true);
  if (name === 'in_milliseconds') return new Numeric(value * 1000, isFloat);
  if (name === '-@') return new Numeric(-value, isFloat, isDuration);
  if (name === 'abs') return new Numeric(Math.abs(value), isFloat);
  if (name === 'succ' || name === 'pred') return new Numeric(value + (name === 'succ' ? 1 : -1));
  if (name === 'times' && !isFloat) return new Range(0, value - 1);
  if (name === 'zero?') return value === 0;
  if (name === 'positive?') return value > 0;
  if (name === 'even?' || name === 'odd?') return floored(value, 2) === (name === 'odd?' ? 1 : 0);
  return undefined;
}

export function numberMethod(self: Numeric, name: string, args: Value[]): Value | undefined {
  if (!args.every((arg) => arg instanceof Numeric)) return undefined;
  const [other, third] = args;
  if (!other) return withoutArguments(self, name);
  if (third)
    return name === 'clamp' ? extreme('min', [third, extreme('max', [self, other]) ?? self]) : undefined;
  if (name === 'upto') return new Range(self.value, other.value);
  const isFloat = self.isFloat || other.isFloat || (name === '**' && other.value < 0);
  if ((name === '/' || name === '%') && other.value === 0) return undefined;
  const result = OPERATORS.get(name === 'pow' ? '**' : name)?.(self.value, other.value, isFloat);
  if (typeof result !== 'number') return result;
  // Dividing by a duration gives a plain number.
  const isDuration = (self.isDuration || other.isDuration) && !(name === '/' && other.isDuration);
  return Number.isNaN(result) ? undefined : new Numeric(result, isFloat, isDuration);
}

export function extreme(which: 'min' | 'max', items: List['items']): Value | undefined {
  if (!items.every((item) => item instanceof Numeric)) return undefined;
  return items.toSorted((a, b) => a.value - b.value).at(which === 'min' ? 0 : -1) ?? null;
}
