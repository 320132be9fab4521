import * as prism from '@ruby/prism/src/nodes.js';
import { Unknown } from '../finding';
import { isEqual } from './collections';
import type { Evaluator } from './evaluator';
import { lineOf } from './parse';
import { doubtIn, known, Numeric, Range, type Scope, type Value } from './values';

/** Thrown by `return` and `next`. It is no Error, as a stack trace would cost more than the rest. */
export class Leaving {
  constructor(readonly value: Value) {}
}

export function isTrue(ruby: Evaluator, node: prism.Node, scope: Scope): boolean | Unknown {
  const value = known(ruby.evaluate(node, scope), lineOf(node));
  return value instanceof Unknown
    ? ruby.unknown(node, 'decides it, and is not known')
    : value !== null && value !== false;
}

/** Where the condition is not known, it follows both ways, and all that they assign is in doubt. */
export function branch(
  ruby: Evaluator,
  condition: boolean | Unknown,
  ifTrue: () => Value,
  ifFalse: () => Value,
): Value {
  if (!(condition instanceof Unknown)) return condition ? ifTrue() : ifFalse();
  const before = ruby.doubt;
  let mayHaveLeft = false;
  for (const way of [ifTrue, ifFalse]) {
    const doubt = (ruby.doubt = new Unknown(condition.line, condition.message));
    try {
      way();
    } catch (thrown) {
      if (!(thrown instanceof Leaving)) throw thrown;
      mayHaveLeft = true;
    }
    mayHaveLeft ||= ruby.doubt !== doubt;
  }
  ruby.doubt = mayHaveLeft ? condition : before;
  return condition;
}

function matches(pattern: Value, subject: Value): boolean | undefined {
  if (pattern instanceof Range && subject instanceof Numeric && !subject.isFloat)
    return subject.value >= pattern.first && subject.value <= pattern.last;
  return isEqual(pattern, subject);
}

export function choose(ruby: Evaluator, node: prism.CaseNode, scope: Scope): Value {
  const subject = node.predicate && ruby.evaluate(node.predicate, scope);
  function holds(condition: prism.Node): boolean | Unknown {
    if (!node.predicate) return isTrue(ruby, condition, scope);
    const pattern = ruby.evaluate(condition, scope);
    return (
      matches(pattern, subject) ?? doubtIn(subject) ?? ruby.unknown(condition, 'decides it, and is not known')
    );
  }
  function from(index: number): Value {
    const clause = node.conditions[index];
    if (!(clause instanceof prism.WhenNode)) return ruby.evaluate(node.elseClause, scope);
    const answers = clause.conditions.map(holds);
    const condition = answers.includes(true) || (answers.find((answer) => answer !== false) ?? false);
    return branch(
      ruby,
      condition,
      () => ruby.evaluate(clause.statements, scope),
      () => from(index + 1),
    );
  }
  return from(0);
}
