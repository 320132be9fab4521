import * as prism from '@ruby/prism/src/nodes.js';
import { send } from './calls';
import { branch } from './conditions';
import type { Evaluator } from './evaluator';
import { lineOf } from './parse';
import { doubtIn, Instance, Module, type Scope, type Value } from './values';

const KINDS = {
  local: [prism.LocalVariableWriteNode, prism.LocalVariableOrWriteNode, prism.LocalVariableOperatorWriteNode],
  variable: [
    prism.InstanceVariableWriteNode,
    prism.InstanceVariableOrWriteNode,
    prism.InstanceVariableOperatorWriteNode,
  ],
  constant: [prism.ConstantWriteNode, prism.ConstantOrWriteNode, prism.ConstantOperatorWriteNode],
} as const;
type Assignment = InstanceType<(typeof KINDS)[keyof typeof KINDS][number]>;

const isOf = (kind: keyof typeof KINDS, node: prism.Node): node is Assignment =>
  KINDS[kind].some((type) => node instanceof type);
const fillsIn = (node: prism.Node) => Object.values(KINDS).some(([, orWrite]) => node instanceof orWrite);

/** Undefined for a node that is no assignment. */
export function assign(ruby: Evaluator, node: prism.Node, scope: Scope): Value | undefined {
  const { self } = scope;
  if (self instanceof Instance && isOf('variable', node))
    return update(ruby, node, scope, self.variables.get(node.name)?.value, (value) =>
      ruby.setVariable(self, node.name, value, lineOf(node)),
    );
  let table = isOf('constant', node) ? scope.nesting[0]?.constants : undefined;
  if (isOf('local', node) && 'depth' in node) {
    let owner = scope;
    for (let up = 0; up < node.depth; up++) owner = owner.outer ?? owner;
    table = owner.locals;
  }
  if (!table) return undefined;
  const assignment = node as Assignment;
  return update(ruby, assignment, scope, table.get(assignment.name), (value) => {
    if (value instanceof Instance && !(value instanceof Module && value.name)) value.name = assignment.name;
    table.set(assignment.name, ruby.doubt ?? value);
    return value;
  });
}

function update(
  ruby: Evaluator,
  node: Assignment,
  scope: Scope,
  old: Value = null,
  store: (value: Value) => Value,
): Value {
  const given = () => ruby.evaluate(node.value, scope);
  if ('binaryOperator' in node) return store(send(ruby, node, scope, old, node.binaryOperator, [given()]));
  if (!fillsIn(node)) return store(given());
  return branch(
    ruby,
    doubtIn(old) ?? (old === null || old === false),
    () => store(given()),
    () => old,
  );
}
