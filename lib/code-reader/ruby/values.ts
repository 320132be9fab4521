// What is known of Ruby's values without running anything. Symbols and strings are alike here.
import type { BlockNode, DefNode, LambdaNode } from '@ruby/prism/src/nodes.js';
import { Unknown } from '../finding';

export class Numeric {
  constructor(
    readonly value: number,
    readonly isFloat = !Number.isInteger(value),
    /** Active Support's, whose value is in seconds. */
    readonly isDuration = false,
  ) {}
}

export class List {
  /** Set once something that cannot be followed may have changed it. */
  doubt?: Unknown;
  constructor(readonly items: Value[]) {}
}

export class Hash {
  doubt?: Unknown;
  constructor(readonly entries = new Map<Value, Value>()) {}
}

export class Range {
  constructor(
    readonly first: number,
    readonly last: number,
  ) {}
}

export interface Scope {
  self: Value;
  locals: Map<string, Value>;
  outer?: Scope;
  /** The modules that the code is written in, innermost first. */
  nesting: Module[];
  /** Where `def` puts a method. */
  definitions: Map<string, Code>;
  isProc?: boolean;
  /** The method that is being followed. */
  method?: { name: string; owner: Module | undefined };
}

/** A method or a block, with the scope in which it is written. */
export class Code {
  constructor(
    readonly node: DefNode | BlockNode | LambdaNode,
    readonly scope: Scope,
    /** Unlike a proc, a lambda counts its arguments, and `return` leaves only itself. */
    readonly isLambda = false,
  ) {}
}

/** A call of a method that the paste does not define. */
export interface Call {
  name: string;
  args: Value[];
  block?: Value;
  line: number;
  /** Set where it is not known whether the call happens. */
  doubt?: Unknown;
  /** Goes up with each call. */
  order: number;
}

export class Instance {
  readonly variables = new Map<string, { value: Value; line: number }>();
  readonly calls: Call[] = [];
  constructor(
    readonly line: number,
    readonly of?: Module,
    public name: string = of?.name ?? '',
  ) {}
}

/** A class or a module. */
export class Module extends Instance {
  /** False for one that the paste only names. */
  isDefined = false;
  isClass = false;
  parent?: Module | Unknown;
  readonly constants = new Map<string, Value>();
  readonly methods = new Map<string, Code>();
  readonly classMethods = new Map<string, Code>();
  readonly included: Module[] = [];
  readonly extended: Module[] = [];
  /** About retry settings in its text that were never reached. */
  readonly doubts: Unknown[] = [];

  /** Its farthest ancestor first, and itself last. */
  get lineage(): Module[] {
    return [...(this.parent instanceof Module ? this.parent.lineage : []), this];
  }

  /** Itself and what it includes, in the order in which Ruby looks there. */
  get mixedIn(): Module[] {
    const all = new Set<Module>([this]);
    for (const mixin of all) for (const each of mixin.included.toReversed()) all.add(each);
    return [...all];
  }

  /** The tables in which Ruby looks for a class method, in order. Extending with a module again changes nothing. */
  get classMethodOwners(): { module: Module; methods: Map<string, Code> }[] {
    const owners: Module['classMethodOwners'] = [];
    for (const ancestor of this.lineage) {
      for (const mixin of ancestor.extended.flatMap((each) => each.mixedIn.toReversed()))
        if (!owners.some(({ methods }) => methods === mixin.methods))
          owners.unshift({ module: mixin, methods: mixin.methods });
      owners.unshift({ module: ancestor, methods: ancestor.classMethods });
    }
    return owners;
  }

  classMethod(name: string): Code | undefined {
    return this.classMethodOwners.find(({ methods }) => methods.has(name))?.methods.get(name);
  }

  instanceMethod(name: string): Code | undefined {
    const owners = this.lineage.toReversed().flatMap((each) => each.mixedIn);
    return owners.find(({ methods }) => methods.has(name))?.methods.get(name);
  }
}

export type Value = null | boolean | string | Numeric | List | Hash | Range | Code | Instance | Unknown;

export const doubtIn = (value: Value | undefined): Unknown | undefined =>
  value instanceof Unknown ? value : value instanceof List || value instanceof Hash ? value.doubt : undefined;

/** A constant that the paste only names can be anything. */
export const known = (value: Value, line: number): Value =>
  value instanceof Module && !value.isDefined
    ? new Unknown(line, `${value.name} is not defined in this paste.`)
    : (doubtIn(value) ?? value);

/** As a setting's value, or the first part of it that is not known. */
export function plainOf(
  given: Value,
  line: number,
  depth = 0,
): null | boolean | string | number | unknown[] | Unknown {
  const value = known(given, line);
  if (value instanceof Numeric) return value.value;
  if (value === null || typeof value !== 'object' || value instanceof Unknown) return value;
  if (!(value instanceof List) || depth > 0)
    return new Unknown(line, 'it is neither a number nor a list of numbers.');
  const items = value.items.map((item) => plainOf(item, line, 1));
  return items.find((item) => item instanceof Unknown) ?? items;
}

export function secondsOf(value: Value, line: number): number | Unknown {
  const plain = plainOf(value, line);
  if (typeof plain === 'number') return Math.max(0, plain);
  return plain instanceof Unknown ? plain : new Unknown(line, 'it does not give a number.');
}
