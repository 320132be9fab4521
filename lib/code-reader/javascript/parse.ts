import { parse } from '@babel/parser';
import type { Node } from '@babel/types';
import type { CodeNote } from '../../contract/code';
import { isRecord } from '../../util/json/scan';

/** What can stand around a fragment. An object comes first, since `attempts: 3` is also a labelled statement. */
const FRAMES: [before: string, after: string][] = [
  ['({', '\n})'],
  ['[', '\n]'],
  ['', ''],
  ['class Pasted {', '\n}'],
  ['Object.freeze({', ''],
];

export const lineOf = (node: Node): number => node.loc?.start.line ?? 1;

const isNode = (value: unknown): value is Node =>
  isRecord(value) && typeof value.type === 'string' && 'start' in value;

export const childrenOf = (node: Node): Node[] => Object.values(node).flat().filter(isNode);

export function parseScript(code: string): { program: Node; text: string } | { error: CodeNote } {
  let error: CodeNote = { line: 1, message: '' };
  for (const [before, after] of FRAMES) {
    const text = before + (after.endsWith(')') || before === '[' ? code.replace(/;\s*$/, '') : code) + after;
    for (const jsx of /<\/|\/>/.test(code) ? ([[], ['jsx']] as const) : [[]]) {
      try {
        const { program } = parse(text, {
          sourceType: 'unambiguous',
          plugins: ['typescript', 'decorators-legacy', ...jsx],
          attachComment: false,
          allowAwaitOutsideFunction: true,
          allowReturnOutsideFunction: true,
          allowImportExportEverywhere: true,
          allowSuperOutsideMethod: true,
          allowUndeclaredExports: true,
        });
        return { program, text };
      } catch (thrown) {
        if (!(thrown instanceof SyntaxError)) throw thrown;
        const [, cause = thrown.message, line = 1] = /^(.*) \((\d+):\d+\)$/s.exec(thrown.message) ?? [];
        if (before === '')
          error = { line: Number(line), message: `This is not valid JavaScript or TypeScript: ${cause}` };
      }
    }
  }
  return { error };
}
