import { LIMITS } from '../contract/limits';
import { problem } from '../contract/problem';

const MOST_STEPS = 400_000;

export const tooDeep = () =>
  problem(
    400,
    'code-too-deep',
    `code: is nested more than ${LIMITS.codeNesting} levels deep. Paste only the retry settings.`,
  );

export const tooIntricate = () =>
  problem(400, 'code-too-intricate', 'code: takes too long to follow. Paste only the retry settings.');

/** Every node, parents first. It does not recurse, so it can refuse a tree that would overflow the stack. */
export function* walk<Node>(root: Node, childrenOf: (node: Node) => Node[]): Generator<[Node, Node[]]> {
  const waiting: [Node, Node[]][] = [[root, []]];
  for (let next; (next = waiting.pop());) {
    const [node, ancestors] = next;
    if (ancestors.length > LIMITS.codeNesting) throw tooDeep();
    yield next;
    const path = [...ancestors, node];
    for (const child of childrenOf(node).toReversed()) waiting.push([child, path]);
  }
}

/** A few lines can stand for endless work, as in a list that doubles itself. */
export class Budget {
  private spent = 0;

  spend(steps = 1): void {
    if ((this.spent += steps) > MOST_STEPS) throw tooIntricate();
  }
}
