import * as prism from '@ruby/prism/src/nodes.js';
import type { Evaluator } from './evaluator';
import { doubtIn, Hash, type Scope, type Value } from './values';

/** Whether a lambda with these parameters takes so many arguments. */
export function takes(given: prism.Node | null, count: number): boolean {
  const parameters = given instanceof prism.BlockParametersNode ? given.parameters : given;
  if (parameters instanceof prism.NumberedParametersNode) return count === parameters.maximum;
  if (!(parameters instanceof prism.ParametersNode)) return count === (parameters ? 1 : 0);
  const least = parameters.requireds.length + parameters.posts.length;
  return count >= least && (parameters.rest !== null || count <= least + parameters.optionals.length);
}

export function bind(ruby: Evaluator, given: prism.Node | null, args: Value[], scope: Scope): void {
  const parameters = given instanceof prism.BlockParametersNode ? given.parameters : given;
  if (!(parameters instanceof prism.ParametersNode)) {
    if (parameters) args.forEach((arg, i) => scope.locals.set(`_${i + 1}`, arg));
    return;
  }
  [...parameters.requireds, ...parameters.optionals].forEach((parameter, i) => {
    const arg = args[i];
    if (parameter instanceof prism.RequiredParameterNode) scope.locals.set(parameter.name, arg ?? null);
    if (parameter instanceof prism.OptionalParameterNode)
      scope.locals.set(parameter.name, arg === undefined ? ruby.evaluate(parameter.value, scope) : arg);
  });
  const keywords = args.at(-1);
  for (const parameter of parameters.keywords) {
    if (!('name' in parameter) || !parameter.name) continue;
    const arg =
      doubtIn(keywords) ?? (keywords instanceof Hash ? keywords.entries.get(parameter.name) : undefined);
    const fallback = parameter instanceof prism.OptionalKeywordParameterNode ? parameter.value : null;
    scope.locals.set(parameter.name, arg === undefined ? ruby.evaluate(fallback, scope) : arg);
  }
}
