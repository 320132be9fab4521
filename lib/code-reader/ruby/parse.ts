import type { ParseResult } from '@ruby/prism/src/deserialize.js';
import type { Node, ProgramNode } from '@ruby/prism/src/nodes.js';
import { parsePrism } from '@ruby/prism/src/parsePrism.js';
import wasm from '@ruby/prism/src/prism.wasm';

const prism = new WebAssembly.Module(Buffer.from(wasm, 'base64'));
const BAD_FILE = 8;

// Parsing needs no file, so the module is given no system to call.
const system = Object.fromEntries(
  WebAssembly.Module.imports(prism).map(({ name }) => [name, () => (name === 'random_get' ? 0 : BAD_FILE)]),
);

/** Each paste gets an instance of its own, since one whose stack has overflowed is beyond repair. */
export function parseRuby(code: string): Pick<ParseResult, 'errors' | 'comments'> & { value: ProgramNode } {
  const { exports } = new WebAssembly.Instance(prism, { wasi_snapshot_preview1: system });
  (exports._initialize as () => void)();
  return parsePrism(exports, Buffer.from(code), { partial_script: true, encoding: false });
}

export const lineOf = (node: Node): number => node.location.startLine();

export const excerptOf = (node: Node): string =>
  node.location
    .slice()
    .replace(/\s+/g, ' ')
    .replace(/(?<=^.{60}).+/s, '…');
