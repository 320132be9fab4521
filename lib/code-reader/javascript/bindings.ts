// Which declaration a name stands for.
import type { Node } from '@babel/types';
import { obtain } from '../../util/collections';
import { childrenOf } from './parse';

export interface Binding {
  scope: Node;
  /** What it was given at first, where that is one expression. */
  value?: Node;
  /** The module that it is imported or required from. */
  module?: string;
  /** Where it is given something else. */
  reassignment?: Node;
}

const isFunction = (node: Node) => 'params' in node && 'body' in node;
const isBlock = (node: Node) =>
  /^(BlockStatement|Program|For\w*Statement|SwitchStatement|TSModuleBlock|StaticBlock)$/.test(node.type);

/** The names that a parameter, a declaration or an assignment binds. */
function namesIn(pattern: Node): string[] {
  if (pattern.type === 'Identifier') return [pattern.name];
  if (pattern.type === 'AssignmentPattern') return namesIn(pattern.left);
  if (pattern.type === 'ObjectProperty') return namesIn(pattern.value);
  return /Pattern$|^RestElement$|^TSParameterProperty$/.test(pattern.type)
    ? childrenOf(pattern).flatMap(namesIn)
    : [];
}

/** The module that an expression loads, as in `require('a').b` or `await import('a')`. */
function moduleIn(node: Node | null | undefined): string | undefined {
  if (node?.type === 'AwaitExpression') return moduleIn(node.argument);
  if (node?.type === 'MemberExpression') return moduleIn(node.object);
  const isLoading =
    node?.type === 'CallExpression' &&
    (node.callee.type === 'Import' || (node.callee.type === 'Identifier' && node.callee.name === 'require'));
  const name = isLoading ? node.arguments[0] : node?.type === 'ImportExpression' ? node.source : undefined;
  return name && (name.type === 'StringLiteral' ? name.value : '');
}

export class Bindings {
  private readonly byName = new Map<string, Binding[]>();

  constructor(nodes: [Node, Node[]][]) {
    for (const [node, ancestors] of nodes) this.declare(node, ancestors);
    for (const [node] of nodes) {
      const target =
        node.type === 'AssignmentExpression'
          ? node.left
          : node.type === 'UpdateExpression'
            ? node.argument
            : undefined;
      for (const name of target ? namesIn(target) : []) {
        const binding = this.find(name, node);
        if (binding) binding.reassignment = node;
      }
      if (
        target?.type !== 'MemberExpression' ||
        target.object.type !== 'ThisExpression' ||
        target.property.type !== 'Identifier'
      )
        continue;
      const field = this.find(`this.${target.property.name}`, node);
      if (field) field.reassignment = node;
    }
  }

  /** The innermost one around this place. */
  find(name: string, { start }: Node): Binding | undefined {
    const at = start ?? 0;
    return this.byName
      .get(name)
      ?.filter(({ scope }) => (scope.start ?? 0) <= at && at < (scope.end ?? 0))
      .sort((a, b) => (a.scope.start ?? 0) - (b.scope.start ?? 0))
      .at(-1);
  }

  private declare(node: Node, ancestors: Node[]): void {
    const add = (names: string[], binding: Binding) => {
      for (const name of names) {
        const others = obtain(this.byName, name, () => []);
        // `var` can declare a name again.
        others.push(
          others.some(({ scope }) => scope === binding.scope) ? { ...binding, reassignment: node } : binding,
        );
      }
    };
    const [parent, block = node] = [ancestors.at(-1), ancestors.findLast(isBlock)];
    if (node.type === 'VariableDeclarator') {
      const isHoisted = parent?.type === 'VariableDeclaration' && parent.kind === 'var';
      const scope = isHoisted ? (ancestors.findLast(isFunction) ?? ancestors[0] ?? node) : block;
      add(namesIn(node.id), {
        scope,
        value: (node.id.type === 'Identifier' && node.init) || undefined,
        module: moduleIn(node.init),
      });
    }
    if (node.type === 'TSEnumDeclaration') add([node.id.name], { scope: block, value: node });
    if (node.type === 'ClassProperty' && node.key.type === 'Identifier' && parent) {
      const [owner, value] = [ancestors.at(-2), node.value ?? undefined];
      const ownerName =
        owner?.type === 'ClassDeclaration' || owner?.type === 'ClassExpression' ? owner.id?.name : undefined;
      if (!node.static) add([`this.${node.key.name}`], { scope: parent, value });
      else if (node.readonly) add([`${ownerName}.${node.key.name}`], { scope: block, value });
      // A subclass may be the one that runs.
      const namesakes = this.byName.get(`this.${node.key.name}`) ?? [];
      if (owner && 'superClass' in owner && owner.superClass)
        for (const other of namesakes.slice(0, -1)) other.reassignment = node;
    }
    if ('local' in node && parent?.type === 'ImportDeclaration')
      add([node.local.name], { scope: block, module: parent.source.value });
    if (node.type === 'CatchClause' && node.param) add(namesIn(node.param), { scope: node });
    if (isFunction(node) && 'params' in node) add((node.params as Node[]).flatMap(namesIn), { scope: node });
  }
}
