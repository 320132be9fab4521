import type { CallExpression, Node } from '@babel/types';
import { walk } from '../limits';
import { Composite, Evaluator, type Value } from './evaluator';
import { childrenOf, lineOf } from './parse';

export interface Literal {
  value: Composite;
  /** What a reader would call it. */
  name: string;
  /** The property whose value it is. */
  key: string | undefined;
  /** True inside what a job is given to work on. */
  isData: boolean;
}

/** The object literals and the calls of a paste, in order. */
export class Script {
  readonly js: Evaluator;
  readonly objects: Literal[] = [];
  readonly calls: CallExpression[] = [];
  /** The literals that a schedule already accounts for. */
  readonly used = new Set<Node>();

  constructor(program: Node, text: string) {
    const nodes = [...walk(program, childrenOf)];
    this.js = new Evaluator(nodes, text);
    for (const [node, ancestors] of nodes) {
      if (node.type === 'CallExpression') this.calls.push(node);
      const value = node.type === 'ObjectExpression' && this.js.evaluate(node);
      if (!(value instanceof Composite)) continue;
      const keys = ancestors.map((each) =>
        each.type === 'ObjectProperty' ? this.js.keyOf(each) : undefined,
      );
      const name = ancestors.map((each, i) => keys[i] ?? this.labelOf(each)).findLast(Boolean);
      this.objects.push({
        value,
        name: this.nameOf(node, name),
        key: keys.at(-1),
        isData: keys.includes('data'),
      });
    }
  }

  nameOf(node: Node, name: Value): string {
    return typeof name === 'string' && name ? name.slice(0, 200) : `The options on line ${lineOf(node)}`;
  }

  private labelOf(node: Node): string | undefined {
    if (node.type === 'VariableDeclarator' && node.id.type === 'Identifier') return node.id.name;
    const [first] = node.type === 'NewExpression' ? node.arguments : [];
    return first?.type === 'StringLiteral' ? first.value : undefined;
  }
}
