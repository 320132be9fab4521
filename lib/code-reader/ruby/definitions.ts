// Classes, modules, constants and methods, looked up as Ruby does.
import * as prism from '@ruby/prism/src/nodes.js';
import { obtain } from '../../util/collections';
import { Unknown } from '../finding';
import type { Evaluator } from './evaluator';
import { lineOf } from './parse';
import { Code, doubtIn, Module, Numeric, type Scope, type Value } from './values';

export const foreignModule = (ruby: Evaluator, name: string, line: number): Module =>
  obtain(ruby.foreign, name, () => new Module(line, undefined, name));

const inheritedConstant = (owner: Module | undefined, name: string) =>
  owner?.lineage
    .toReversed()
    .flatMap((each) => each.mixedIn)
    .find(({ constants }) => constants.has(name))
    ?.constants.get(name);

export function constantOf(
  ruby: Evaluator,
  node: prism.ConstantReadNode | prism.ConstantPathNode,
  scope: Scope,
): Value {
  const name = node.name ?? '';
  let [owner, found]: [Value, Value | undefined] = [ruby.main, undefined];
  if (node instanceof prism.ConstantReadNode) {
    found = scope.nesting
      .slice(0, -1)
      .find(({ constants }) => constants.has(name))
      ?.constants.get(name);
    if (found === undefined) found = inheritedConstant(scope.nesting[0], name);
  } else if (node.parent) owner = ruby.evaluate(node.parent, scope);
  if (!(owner instanceof Module)) return doubtIn(owner) ?? ruby.unknown(node);
  if (found === undefined) found = inheritedConstant(owner, name);
  if (found !== undefined) return found;
  const path = owner.name ? `${owner.name}::${name}` : name;
  return path === 'Float::INFINITY' ? new Numeric(Infinity, true) : foreignModule(ruby, path, lineOf(node));
}

export function runHook(ruby: Evaluator, owner: Module, name: string, argument: Module): void {
  const hook = owner.classMethod(name);
  if (hook) ruby.invoke(hook, [argument], owner);
}

export function openModule(ruby: Evaluator, node: prism.ClassNode | prism.ModuleNode, scope: Scope): Value {
  const { constantPath: path, name } = node;
  const named =
    path instanceof prism.ConstantPathNode
      ? path.parent
        ? ruby.evaluate(path.parent, scope)
        : ruby.main
      : scope.nesting[0];
  const outer = named instanceof Module ? named : ruby.main;
  const existing = outer.constants.get(name);
  const opened =
    existing instanceof Module && existing.isDefined
      ? existing
      : new Module(lineOf(node), undefined, outer.name ? `${outer.name}::${name}` : name);
  if (opened !== existing) {
    const parent =
      node instanceof prism.ClassNode && node.superclass ? ruby.evaluate(node.superclass, scope) : undefined;
    opened.isDefined = true;
    opened.isClass = node instanceof prism.ClassNode;
    if (parent !== undefined)
      opened.parent =
        parent instanceof Module
          ? parent
          : new Unknown(opened.line, `The parent of ${opened.name} is not known.`);
    outer.constants.set(name, opened);
    ruby.made.push(opened);
    if (parent instanceof Module) runHook(ruby, parent, 'inherited', opened);
  }
  ruby.moduleOf.set(node, opened);
  ruby.evaluate(node.body, {
    self: opened,
    locals: new Map(),
    nesting: [opened, ...scope.nesting],
    definitions: opened.methods,
  });
  return null;
}

export function openSingleton(
  ruby: Evaluator,
  node: prism.SingletonClassNode,
  scope: Scope,
): Value | undefined {
  const owner = ruby.evaluate(node.expression, scope);
  if (!(owner instanceof Module)) return undefined;
  // Its variables are not the class's, and what it includes extends the class.
  const singleton = Object.assign(new Module(lineOf(node)), {
    isDefined: true,
    included: owner.extended,
    calls: owner.calls,
  });
  const nesting = [
    Object.assign(new Module(singleton.line, undefined, owner.name), { parent: owner }),
    ...scope.nesting,
  ];
  return ruby.evaluate(node.body, {
    self: singleton,
    locals: new Map(),
    nesting,
    definitions: owner.classMethods,
  });
}

export function defineMethod(ruby: Evaluator, node: prism.DefNode, scope: Scope): Value | undefined {
  const owner = node.receiver && ruby.evaluate(node.receiver, scope);
  const table = owner instanceof Module ? owner.classMethods : node.receiver ? undefined : scope.definitions;
  table?.set(node.name, new Code(node, scope));
  if (ruby.doubt) (owner instanceof Module ? owner : scope.nesting[0])?.doubts.push(ruby.doubt);
  return table && node.name;
}
