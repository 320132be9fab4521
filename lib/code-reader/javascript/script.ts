import type { CallExpression, NewExpression, Node } from '@babel/types';
import { walk } from '../limits';
import { Evaluator } from './evaluator';
import { childrenOf, lineOf } from './parse';
import { Composite, type Value } from './values';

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
  /** The literals that are handed to some function or class, each with that call. */
  readonly handedTo = new Map<Node, Node>();
  /** Where the paste imports Bull, the library before BullMQ. */
  bullImport: Node | undefined;
  /** The literals that a schedule already accounts for. */
  readonly used = new Set<Node>();

  constructor(program: Node, text: string) {
    const nodes = [...walk(program, childrenOf)];
    this.js = new Evaluator(nodes, text);
    for (const [node, ancestors] of nodes) {
      if (node.type === 'CallExpression') this.calls.push(node);
      if (node.type === 'CallExpression' || node.type === 'NewExpression') this.noteArguments(node);
      const isImported = /^(ImportDeclaration|CallExpression|TSExternalModuleReference)$/.test(
        ancestors.at(-1)?.type ?? '',
      );
      if (isImported && node.type === 'StringLiteral' && /^(@nestjs\/)?bull$/.test(node.value))
        this.bullImport = node;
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

  private noteArguments(call: CallExpression | NewExpression): void {
    if (/^(Object\.freeze|console\.\w+|JSON\.\w+)$|\.(add|addBulk|push)$/.test(this.js.textOf(call.callee)))
      return;
    for (const argument of call.arguments) {
      const value = this.js.evaluate(argument);
      if (value instanceof Composite) this.handedTo.set(value.node, call);
    }
  }

  private labelOf(node: Node): string | undefined {
    if (node.type === 'VariableDeclarator' && node.id.type === 'Identifier') return node.id.name;
    const [first] = node.type === 'NewExpression' ? node.arguments : [];
    return first?.type === 'StringLiteral' ? first.value : undefined;
  }
}
