// Works out the values in a Ruby paste from its syntax tree. Whatever it does not know becomes an Unknown.
import * as prism from '@ruby/prism/src/nodes.js';
import { plural } from '../../util/format';
import { Unknown } from '../finding';
import { Budget, walk } from '../limits';
import { assign } from './assignments';
import { evaluateCall, evaluateSuper } from './calls';
import { itemsOf, keyOf } from './collections';
import { branch, choose, isTrue, Leaving } from './conditions';
import { constantOf, defineMethod, openModule, openSingleton } from './definitions';
import { bind, takes } from './parameters';
import { excerptOf, lineOf } from './parse';
import {
  Code,
  doubtIn,
  Hash,
  Instance,
  known,
  List,
  Module,
  Numeric,
  Range,
  type Scope,
  type Value,
} from './values';

const DEEPEST_CALL = 20;

/** A call that may change the list or the hash that it is made on. */
const isChanging = (node: prism.Node): node is prism.CallNode & { receiver: prism.Node } =>
  node instanceof prism.CallNode &&
  node.receiver !== null &&
  /^(<<|push|append|concat|unshift|prepend|insert|pop|shift|clear|replace|fill|delete.*|store|update|\w+!|\[\]=)$/.test(
    node.name,
  );

export class Evaluator {
  readonly budget = new Budget();
  /** The top level, which a fragment without a class takes for its class. */
  readonly main = Object.assign(new Module(1), { isDefined: true });
  /** The modules and the objects that the paste makes, in order. */
  readonly made: Instance[] = [this.main];
  /** The constants that the paste only names. */
  readonly foreign = new Map<string, Module>();
  readonly reached = new Set<prism.Node>();
  readonly moduleOf = new Map<prism.Node, Module>();
  /** Set while it is not known whether the code that is being followed would run. */
  doubt: Unknown | undefined;
  callCount = 0;
  private depth = 0;

  load(program: prism.ProgramNode): void {
    const { main } = this;
    const scope = { self: main, locals: new Map(), nesting: [main], definitions: main.methods };
    this.untilLeft(() => this.evaluate(program.statements, scope));
  }

  unknown(node: prism.Node, why = 'cannot be followed'): Unknown {
    return new Unknown(lineOf(node), `“${excerptOf(node)}” ${why}.`);
  }

  evaluate(node: prism.Node | null, scope: Scope): Value {
    if (!node) return null;
    this.budget.spend();
    this.reached.add(node);
    for (const family of [this.literal, this.reference, this.structure, this.flow]) {
      const value = family.call(this, node, scope);
      if (value !== undefined) return value;
    }
    const assigned = assign(this, node, scope);
    return assigned === undefined ? this.skip(node, scope) : assigned;
  }

  /** For code that is not followed. The variables that it assigns are no longer known. */
  skip(node: prism.Node, scope: Scope): Unknown {
    const unknown = this.unknown(node);
    this.reached.delete(node);
    for (const [inner] of walk(node, (each) => each.compactChildNodes())) {
      this.budget.spend();
      const changed = isChanging(inner) && this.reference(inner.receiver, scope);
      if (changed instanceof List || changed instanceof Hash) changed.doubt = unknown;
      if (!('depth' in inner) || inner instanceof prism.LocalVariableReadNode) continue;
      for (let each: Scope | undefined = scope; each; each = each.outer)
        if (each.locals.has(inner.name)) each.locals.set(inner.name, unknown);
    }
    return unknown;
  }

  /** Follows a method or a block with these arguments. */
  invoke(code: Code, args: Value[], self = code.scope.self, definitions = code.scope.definitions): Value {
    const { node } = code;
    if (this.depth >= DEEPEST_CALL) return this.unknown(node, 'calls itself too deeply');
    const isMethod = node instanceof prism.DefNode;
    const scope: Scope = {
      ...code.scope,
      self,
      definitions,
      locals: new Map(),
      outer: isMethod ? undefined : code.scope,
    };
    scope.isProc = !isMethod && !code.isLambda;
    if (code.isLambda && !takes(node.parameters, args.length))
      return this.unknown(node, `is given ${plural(args.length, 'argument')}, and raises`);
    if (isMethod) scope.method = { name: node.name, owner: code.scope.nesting[0] };
    this.depth++;
    bind(this, node.parameters, args, scope);
    const value = this.untilLeft(() => this.evaluate(node.body, scope));
    this.depth--;
    return value;
  }

  setVariable(owner: Instance, name: string, value: Value, line: number): Value {
    owner.variables.set(name, { value: this.doubt ?? value, line });
    return value;
  }

  valuesOf(nodes: prism.Node[], scope: Scope): Value[] {
    return nodes.flatMap((node) => {
      if (!(node instanceof prism.SplatNode)) return this.evaluate(node, scope);
      const value = this.evaluate(node.expression, scope);
      return itemsOf(value, this.budget) ?? doubtIn(known(value, lineOf(node))) ?? this.unknown(node);
    });
  }

  /** A `return` that may or may not have been taken leaves the rest of its method in doubt, and no more than that. */
  private untilLeft(follow: () => Value): Value {
    const before = this.doubt;
    let value: Value;
    try {
      value = follow();
    } catch (thrown) {
      if (!(thrown instanceof Leaving)) throw thrown;
      ({ value } = thrown);
    }
    const after = this.doubt;
    this.doubt = before;
    return after && after !== before ? after : value;
  }

  private literal(node: prism.Node, scope: Scope): Value | undefined {
    if (node instanceof prism.IntegerNode) return new Numeric(Number(node.value), false);
    if (node instanceof prism.FloatNode) return new Numeric(node.value, true);
    if (node instanceof prism.StringNode || node instanceof prism.SymbolNode) return node.unescaped.value;
    if (node instanceof prism.TrueNode || node instanceof prism.FalseNode)
      return node instanceof prism.TrueNode;
    if (node instanceof prism.NilNode) return null;
    if (node instanceof prism.LambdaNode) return new Code(node, scope, true);
    if (node instanceof prism.ArrayNode) {
      const list = new List(this.valuesOf(node.elements, scope));
      // Not even its length is known then.
      if (node.isContainsSplat()) list.doubt = list.items.find((item) => item instanceof Unknown);
      return list;
    }
    if (node instanceof prism.HashNode || node instanceof prism.KeywordHashNode)
      return this.hashOf(node.elements, scope);
    if (!(node instanceof prism.RangeNode)) return undefined;
    const [first, last] = [
      this.evaluate(node.left, scope),
      this.evaluate(node.right, scope) ?? new Numeric(Infinity, false),
    ];
    if (!(first instanceof Numeric && last instanceof Numeric) || first.isFloat || last.isFloat)
      return doubtIn(first) ?? doubtIn(last) ?? this.unknown(node);
    return new Range(first.value, last.value - Number(node.isExcludeEnd()));
  }

  private hashOf(elements: prism.Node[], scope: Scope): Hash {
    const hash = new Hash();
    for (const element of elements) {
      if (element instanceof prism.AssocNode) {
        const key = this.evaluate(element.key, scope);
        hash.doubt ??= doubtIn(key);
        hash.entries.set(keyOf(key), this.evaluate(element.value, scope));
        continue;
      }
      const spread = known(this.evaluate(element.compactChildNodes()[0] ?? null, scope), lineOf(element));
      if (spread instanceof Hash) for (const entry of spread.entries) hash.entries.set(...entry);
      else hash.doubt ??= doubtIn(spread) ?? this.unknown(element);
    }
    return hash;
  }

  private reference(node: prism.Node, scope: Scope): Value | undefined {
    if (node instanceof prism.SelfNode) return scope.self;
    if (node instanceof prism.ConstantReadNode || node instanceof prism.ConstantPathNode)
      return constantOf(this, node, scope);
    if (node instanceof prism.InstanceVariableReadNode)
      return scope.self instanceof Instance
        ? (scope.self.variables.get(node.name)?.value ?? null)
        : this.unknown(node);
    if (!(node instanceof prism.LocalVariableReadNode || node instanceof prism.ItLocalVariableReadNode))
      return undefined;
    const name = 'name' in node ? node.name : '_1';
    for (let each: Scope | undefined = scope; each; each = each.outer)
      if (each.locals.has(name)) return each.locals.get(name);
    return this.unknown(node, 'has no known value here');
  }

  private structure(node: prism.Node, scope: Scope): Value | undefined {
    if (node instanceof prism.CallNode) return evaluateCall(this, node, scope);
    if (node instanceof prism.SuperNode || node instanceof prism.ForwardingSuperNode)
      return evaluateSuper(this, node, scope);
    if (node instanceof prism.ClassNode || node instanceof prism.ModuleNode)
      return openModule(this, node, scope);
    if (node instanceof prism.SingletonClassNode) return openSingleton(this, node, scope);
    if (node instanceof prism.DefNode) return defineMethod(this, node, scope);
    if (node instanceof prism.ImplicitNode) return this.evaluate(node.value, scope);
    if (node instanceof prism.ParenthesesNode) return this.evaluate(node.body, scope);
    if (node instanceof prism.ElseNode) return this.evaluate(node.statements, scope);
    if (node instanceof prism.BeginNode && !node.rescueClause && !node.ensureClause)
      return this.evaluate(node.statements, scope);
    if (node instanceof prism.StatementsNode)
      return node.body.reduce<Value>((_, each) => this.evaluate(each, scope), null);
    return undefined;
  }

  private flow(node: prism.Node, scope: Scope): Value | undefined {
    const follow = (part: prism.Node | null) => () => this.evaluate(part, scope);
    if (node instanceof prism.IfNode)
      return branch(
        this,
        isTrue(this, node.predicate, scope),
        follow(node.statements),
        follow(node.subsequent),
      );
    if (node instanceof prism.UnlessNode)
      return branch(
        this,
        isTrue(this, node.predicate, scope),
        follow(node.elseClause),
        follow(node.statements),
      );
    if (node instanceof prism.CaseNode) return choose(this, node, scope);
    if (node instanceof prism.AndNode || node instanceof prism.OrNode) {
      const left = known(this.evaluate(node.left, scope), lineOf(node));
      const goesOn = doubtIn(left) ?? (left !== null && left !== false) === node instanceof prism.AndNode;
      return branch(this, goesOn, follow(node.right), () => left);
    }
    if (!(node instanceof prism.ReturnNode || node instanceof prism.NextNode)) return undefined;
    if (node instanceof prism.ReturnNode && scope.isProc)
      throw new Leaving((this.doubt = this.unknown(node, 'does not give a block its value, as next would')));
    const values = this.valuesOf(node.arguments_?.arguments_ ?? [], scope);
    throw new Leaving(values.length > 1 ? new List(values) : (values[0] ?? null));
  }
}
