// The methods of lists, ranges and hashes. Undefined means that the result is not known.
import type { Budget } from '../limits';
import { extreme } from './numbers';
import { doubtIn, Hash, List, Numeric, Range, type Value } from './values';
import { Unknown } from '../finding';

export interface Invocation {
  name: string;
  args: Value[];
  block: ((...args: Value[]) => Value) | undefined;
  budget: Budget;
  /** Set where it is not known whether the call happens. */
  doubt: Unknown | undefined;
}

const wholeNumber = (value: Value | undefined) =>
  value instanceof Numeric && !value.isFloat ? value.value : undefined;

export function itemsOf(value: Value, budget: Budget): Value[] | undefined {
  if (value instanceof List) return value.doubt ? undefined : (budget.spend(value.items.length), value.items);
  if (!(value instanceof Range && Number.isInteger(value.first))) return undefined;
  const length = Math.max(0, Math.floor(value.last - value.first) + 1);
  budget.spend(length);
  return Array.from({ length }, (_, i) => new Numeric(value.first + i));
}

function withoutArguments(items: Value[], { name, block }: Invocation): Value | undefined {
  if (block) {
    if (name === 'map' || name === 'collect') return new List(items.map((item) => block(item)));
    if (name !== 'each' && name !== 'each_with_index' && name !== 'times') return undefined;
    for (const [i, item] of [...items].entries()) block(item, new Numeric(i));
    return new List(items);
  }
  if (name === 'to_a' || name === 'dup' || name === 'clone') return new List([...items]);
  if (name === 'length' || name === 'size' || name === 'count') return new Numeric(items.length);
  if (name === 'first' || name === 'last') return items.at(name === 'first' ? 0 : -1) ?? null;
  if (name === 'min' || name === 'max') return extreme(name, items);
  if (name === 'reverse') return new List(items.toReversed());
  if (name !== 'flatten') return undefined;
  const flat = items.flatMap((item) => (item instanceof List ? (item.doubt ?? item.items) : item));
  return flat.some((item) => item instanceof List) ? undefined : new List(flat);
}

export function listMethod(self: List | Range, call: Invocation): Value | undefined {
  const { name, args, block, budget } = call;
  const items = itemsOf(self, budget);
  const [first, second] = args;
  if (!items) return undefined;
  if (first === undefined) return withoutArguments(items, call);
  const [count, others] = [wholeNumber(first), first instanceof List ? itemsOf(first, budget) : undefined];
  if (self instanceof List && (name === '<<' || name === 'push' || (name === 'concat' && others))) {
    self.items.push(...(name === 'concat' ? (others ?? []) : args));
    self.doubt = call.doubt;
    return self;
  }
  if (name === 'fetch' && count !== undefined) {
    const found = items.at(count);
    return found !== undefined ? found : block ? block(first) : second;
  }
  if (second !== undefined || block) return undefined;
  if (name === '+' && others) return new List([...items, ...others]);
  if (count === undefined) return undefined;
  if (name === '[]' || name === 'at') return items.at(count) ?? null;
  if (count < 0) return undefined;
  if (name === 'first' || name === 'take') return new List(items.slice(0, count));
  if (name === 'drop') return new List(items.slice(count));
  if (name === 'step' && self instanceof Range) return new List(items.filter((_, i) => i % count === 0));
  if (name !== '*') return undefined;
  budget.spend(count * Math.max(1, items.length));
  return new List(Array.from({ length: count }, () => items).flat());
}

/** Numbers are equal by value, and a Map would tell them apart. */
export const keyOf = (key: Value): Value => (key instanceof Numeric ? `\0${key.value}` : key);

export function hashMethod(self: Hash, { name, args, block, doubt }: Invocation): Value | undefined {
  const [first = null, second] = args;
  if (self.doubt || doubtIn(first) || block) return undefined;
  const found = self.entries.get(keyOf(first));
  if (name === '[]') return found ?? null;
  if (name === 'fetch') return found === undefined ? second : found;
  if (name === 'dup') return new Hash(new Map(self.entries));
  if (name === 'keys') return new List([...self.entries.keys()]);
  if (name === 'merge' && first instanceof Hash && second === undefined)
    return new Hash(new Map([...self.entries, ...first.entries]));
  if (name !== '[]=' || second === undefined) return undefined;
  self.entries.set(keyOf(first), doubt ?? second);
  return second;
}

/** `Array.new(3, 60)` and `Array.new(3) { |i| … }` */
export function newArray({ args: [size, item = null], block, budget }: Invocation): Value | undefined {
  const indexes = itemsOf(new Range(0, (wholeNumber(size) ?? NaN) - 1), budget);
  return wholeNumber(size) === undefined
    ? undefined
    : indexes && new List(indexes.map((i) => (block ? block(i) : item)));
}

/** Ruby's `==`, for the values of which it is known. */
export function isEqual(a: Value, b: Value): boolean | undefined {
  if (a instanceof Numeric && b instanceof Numeric) return a.value === b.value;
  const isSimple = (value: Value) => value === null || typeof value !== 'object' || value instanceof Numeric;
  // A string and a symbol of the same text differ, and are not told apart here.
  return isSimple(a) && isSimple(b) && !(a instanceof Unknown) && !(typeof a === 'string' && a === b)
    ? a === b
    : undefined;
}
