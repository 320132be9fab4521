// Works out the constant expressions of a script from its syntax tree. Whatever it does not know becomes an Unknown.
import type { CallExpression, Node, ObjectExpression } from '@babel/types';
import { Unknown } from '../finding';
import { Budget } from '../limits';
import { Bindings } from './bindings';
import { lineOf } from './parse';
import { Composite, type Value } from './values';

type Locals = ReadonlyMap<string, Value>;

const NO_LOCALS: Locals = new Map();
const CHANGING = /^(push|pop|shift|unshift|splice|sort|reverse|fill)$/;
const OPERATORS = new Map<string, (a: number, b: number) => number>([
  ['+', (a, b) => a + b],
  ['-', (a, b) => a - b],
  ['*', (a, b) => a * b],
  ['/', (a, b) => a / b],
  ['%', (a, b) => a % b],
  ['**', (a, b) => a ** b],
  ['<<', (a, b) => a << b],
]);
const MATH = new Map<string, (...numbers: number[]) => number>(
  (['min', 'max', 'pow', 'floor', 'ceil', 'round', 'trunc'] as const).map((name) => [
    `Math.${name}`,
    Math[name],
  ]),
);

export class Evaluator {
  readonly bindings: Bindings;
  private readonly budget = new Budget();
  private readonly values = new Map<Node, Value>();
  /** The literals that some statement changes, each with that statement. */
  private readonly changed = new Map<Node, Unknown>();

  constructor(
    nodes: [Node, Node[]][],
    private readonly text: string,
  ) {
    this.bindings = new Bindings(nodes);
    for (const [node] of nodes) {
      const target = this.targetOf(node);
      const value = target && this.evaluate(target);
      if (value instanceof Composite)
        this.changed.set(value.node, this.unknown(node, 'changes it afterwards'));
    }
    this.values.clear();
  }

  textOf({ start, end }: Node): string {
    return this.text.slice(start ?? 0, end ?? 0).replace(/\s+/g, ' ');
  }

  unknown(node: Node, why = 'cannot be followed'): Unknown {
    const excerpt = this.textOf(node).replace(/(?<=^.{60}).+/, '…');
    return new Unknown(
      lineOf(node),
      `“${excerpt}” ${/\.env\b/.test(excerpt) ? 'depends on the environment' : why}.`,
    );
  }

  /** The expression that a name or a cast stands for. */
  resolve(node: Node, depth = 0): Node {
    if ('expression' in node && /^TS|^Parenthesized/.test(node.type))
      return this.resolve(node.expression as Node, depth);
    const isName = node.type === 'Identifier' || node.type === 'MemberExpression';
    const binding =
      isName && depth < 50
        ? this.bindings.find(node.type === 'Identifier' ? node.name : this.textOf(node), node)
        : undefined;
    return binding?.value && !binding.reassignment ? this.resolve(binding.value, depth + 1) : node;
  }

  evaluate(given: Node, locals = NO_LOCALS): Value {
    this.budget.spend();
    if (given.type === 'Identifier' && locals.has(given.name)) return locals.get(given.name);
    const node = this.resolve(given);
    if (locals.size > 0 && node === given) return this.compute(node, locals);
    if (!this.values.has(node)) {
      this.values.set(node, this.unknown(given, 'depends on itself'));
      this.values.set(node, this.compute(node, NO_LOCALS));
    }
    return this.values.get(node);
  }

  keyOf(node: { computed: boolean; key?: Node; property?: Node }, locals = NO_LOCALS): string | undefined {
    const key = node.key ?? node.property;
    const value = key?.type === 'Identifier' && !node.computed ? key.name : key && this.evaluate(key, locals);
    return typeof value === 'string' || typeof value === 'number' ? String(value) : undefined;
  }

  /** The object that this node changes, if it does. */
  private targetOf(node: Node): Node | undefined {
    if (node.type === 'CallExpression') {
      if (/^(Object\.(assign|defineProperty)|(_\.)?(merge|set|defaults))$/.test(this.textOf(node.callee)))
        return node.arguments[0];
      return node.callee.type === 'MemberExpression' && CHANGING.test(this.keyOf(node.callee) ?? '')
        ? node.callee.object
        : undefined;
    }
    const isDelete = node.type === 'UnaryExpression' && node.operator === 'delete';
    const place =
      node.type === 'AssignmentExpression'
        ? node.left
        : node.type === 'UpdateExpression' || isDelete
          ? node.argument
          : undefined;
    return place?.type === 'MemberExpression' ? place.object : undefined;
  }

  private compute(node: Node, locals: Locals): Value {
    switch (node.type) {
      case 'NumericLiteral':
      case 'StringLiteral':
      case 'BooleanLiteral':
        return node.value;
      case 'NullLiteral':
        return null;
      case 'TemplateLiteral':
        return node.expressions.length === 0 ? node.quasis[0]?.value.cooked : this.unknown(node);
      case 'Identifier': {
        if (node.name === 'undefined' || node.name === 'Infinity')
          return node.name === 'Infinity' ? Infinity : undefined;
        const { reassignment, module, scope } = this.bindings.find(node.name, node) ?? {};
        if (reassignment) return this.unknown(reassignment, 'changes it afterwards');
        return this.unknown(
          node,
          scope && module === undefined ? 'has no known value here' : 'is not defined in this paste',
        );
      }
      case 'UnaryExpression': {
        const value = this.evaluate(node.argument, locals);
        return typeof value === 'number' && node.operator === '-' ? -value : this.unknown(node);
      }
      case 'BinaryExpression':
        return this.arithmetic(node, OPERATORS.get(node.operator), [node.left, node.right], locals);
      case 'LogicalExpression':
      case 'ConditionalExpression': {
        const test = this.evaluate('test' in node ? node.test : node.left, locals);
        if (test instanceof Unknown) return test;
        if ('test' in node) return this.evaluate(test ? node.consequent : node.alternate, locals);
        const goesOn =
          node.operator === '??'
            ? test === null || test === undefined
            : Boolean(test) === (node.operator === '&&');
        return goesOn ? this.evaluate(node.right, locals) : test;
      }
      case 'MemberExpression':
      case 'OptionalMemberExpression': {
        if (this.textOf(node) === 'Number.MAX_SAFE_INTEGER') return Number.MAX_SAFE_INTEGER;
        const [owner, key] = [this.evaluate(node.object, locals), this.keyOf(node, locals)];
        if (!(owner instanceof Composite) || key === undefined)
          return this.unknown(node, 'is not known from this paste');
        return owner.doubt ?? (owner.isArray && key === 'length' ? owner.fields.size : owner.fields.get(key));
      }
      case 'ObjectExpression':
        return this.objectOf(node, locals);
      case 'ArrayExpression':
        return this.arrayOf(
          node,
          node.elements.flatMap((element): Value[] => {
            if (element?.type !== 'SpreadElement') return [element && this.evaluate(element, locals)];
            return this.itemsOf(this.evaluate(element.argument, locals)) ?? [this.unknown(element)];
          }),
        );
      case 'TSEnumDeclaration': {
        const members = new Composite(node);
        for (const { id, initializer } of node.members)
          members.fields.set(
            this.keyOf({ computed: false, key: id }) ?? '',
            initializer ? this.evaluate(initializer) : this.unknown(id),
          );
        return members;
      }
      case 'CallExpression':
        return this.call(node, locals);
      default:
        return this.unknown(node);
    }
  }

  private arithmetic(
    node: Node,
    operation: ((...numbers: number[]) => number) | undefined,
    operands: Node[],
    locals: Locals,
  ): Value {
    const values = operands.map((operand) => this.evaluate(operand, locals));
    if (operation && values.every((value) => typeof value === 'number')) return operation(...values);
    return values.find((value) => value instanceof Unknown) ?? this.unknown(node);
  }

  private itemsOf(value: Value): Value[] | undefined {
    if (!(value instanceof Composite && value.isArray) || value.doubt) return undefined;
    this.budget.spend(value.fields.size);
    return [...value.fields.values()];
  }

  private arrayOf(node: Node, items: Value[]): Composite {
    const array = new Composite(node, true);
    items.forEach((item, i) => array.fields.set(String(i), item));
    // An unknown item may stand for several.
    array.doubt =
      this.changed.get(node) ??
      (/\.\.\./.test(this.textOf(node)) ? items.find((item) => item instanceof Unknown) : undefined);
    return array;
  }

  private objectOf(node: ObjectExpression, locals: Locals): Composite {
    const object = new Composite(node);
    for (const property of node.properties) {
      if (property.type !== 'SpreadElement') {
        const key = this.keyOf(property, locals);
        if (key === undefined) object.doubt = this.unknown(property.key);
        else
          object.fields.set(
            key,
            property.type === 'ObjectProperty'
              ? this.evaluate(property.value, locals)
              : this.unknown(property),
          );
        continue;
      }
      const spread = this.evaluate(property.argument, locals);
      if (spread instanceof Composite) for (const field of spread.fields) object.fields.set(...field);
      object.doubt ??=
        spread instanceof Composite ? spread.doubt : spread instanceof Unknown ? spread : undefined;
    }
    object.doubt ??= this.changed.get(node);
    return object;
  }

  private call(node: CallExpression, locals: Locals): Value {
    const [callee, [first, second]] = [this.textOf(node.callee), node.arguments];
    if (MATH.has(callee)) return this.arithmetic(node, MATH.get(callee), node.arguments, locals);
    if (callee === 'Object.freeze' && first) return this.evaluate(first, locals);
    let [items, mapper]: [Value[] | undefined, Node | undefined] = [undefined, first];
    if (node.callee.type === 'MemberExpression' && this.keyOf(node.callee) === 'map')
      items = this.itemsOf(this.evaluate(node.callee.object, locals));
    const shape = callee === 'Array.from' && first ? this.evaluate(first, locals) : undefined;
    const length = shape instanceof Composite && !shape.doubt ? shape.fields.get('length') : undefined;
    if (typeof length === 'number' && length >= 0) {
      this.budget.spend(length);
      [items, mapper] = [Array.from({ length }), second];
    }
    const apply = (given: Node | undefined, args: Value[]): Value => {
      const arrow = given && this.resolve(given);
      if (arrow?.type !== 'ArrowFunctionExpression' || arrow.async || arrow.body.type === 'BlockStatement')
        return this.unknown(node);
      const bound = arrow.params.flatMap((parameter, i) =>
        parameter.type === 'Identifier' ? [[parameter.name, args[i]] as const] : [],
      );
      return this.evaluate(arrow.body, new Map([...(arrow === given ? locals : []), ...bound]));
    };
    if (items)
      return this.arrayOf(
        node,
        items.map((item, i) => apply(mapper, [item, i])),
      );
    return apply(
      node.callee,
      node.arguments.map((argument) => this.evaluate(argument, locals)),
    );
  }
}
