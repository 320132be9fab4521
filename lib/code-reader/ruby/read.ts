import * as prism from '@ruby/prism/src/nodes.js';
import { type Attempt, type Finding, Unknown } from '../finding';
import { walk } from '../limits';
import { readActiveJob } from './active-job';
import { Evaluator } from './evaluator';
import { EVENTQ_SETTINGS, readEventq } from './eventq';
import { mixinsOf } from './influences';
import { excerptOf, lineOf, parseRuby } from './parse';
import { readResqueRetry, RESQUE_RETRY_SETTINGS, RESQUE_RETRY_STEPS } from './resque-retry';
import { readSidekiq } from './sidekiq';
import { type Instance, Module } from './values';

const VARIABLES = new Set([...RESQUE_RETRY_SETTINGS, ...RESQUE_RETRY_STEPS, ...EVENTQ_SETTINGS, 'dlq']);
const CALLS =
  /^(sidekiq_(options|retry_in)|retry_on|discard_on|retry_job|(retry_jitter|default_(job|worker)_options)=)$/;

/** Whether this node could set something about retries, if it ran. */
function touchesRetries(node: prism.Node): boolean {
  if (node instanceof prism.InstanceVariableReadNode) return false;
  if (node instanceof prism.ConstantPathNode)
    return /Plugins::(Retry|ExponentialBackoff)$/.test(node.location.slice());
  if (node instanceof prism.SymbolNode || node instanceof prism.StringNode) {
    const { value } = node.unescaped;
    return value === 'max_retries' || (value.startsWith('@') && VARIABLES.has(value.slice(1)));
  }
  if (node instanceof prism.CallNode) {
    const isOverride =
      node.name === 'set' && /\bretry(_for)?\b/.test(node.arguments_?.location.slice() ?? '');
    return (
      isOverride ||
      CALLS.test(node.name) ||
      (node.name.endsWith('=') && VARIABLES.has(node.name.slice(0, -1)))
    );
  }
  const name = 'writeName' in node ? `@${node.readName}` : 'name' in node ? node.name : null;
  return node instanceof prism.DefNode
    ? false
    : Boolean(name?.startsWith('@') && VARIABLES.has(name.slice(1)));
}

/** Whether this node names a limit in a Sidekiq job's payload, as middleware does to change it for any class. */
function mayChangePayload(node: prism.Node, ancestors: prism.Node[]): boolean {
  const call = ancestors.at(-2);
  const onlyReads = call instanceof prism.CallNode && /^(\[\]|fetch|dig|key\?)$/.test(call.name);
  return node instanceof prism.StringNode && /^retry(_for|_count)?$/.test(node.unescaped.value) && !onlyReads;
}

/** The net under the readers: a setting in code that was never followed puts its class in doubt, or else every class. */
function doubtTheUnreached(ruby: Evaluator, nodes: [prism.Node, prism.Node[]][]): Unknown[] {
  return nodes.flatMap(([node, ancestors]) => {
    if (!ruby.reached.has(node) && mayChangePayload(node, ancestors))
      return ruby.unknown(ancestors.at(-2) ?? node, 'may change the retries of any job');
    const parent = ancestors.at(-1);
    // These run, but on something that no reader looks at.
    const isAstray =
      (node instanceof prism.CallNode && node.name === 'set') ||
      (parent instanceof prism.ArgumentsNode && !ruby.reached.has(ancestors.at(-2) ?? node));
    if (!touchesRetries(node) || (ruby.reached.has(node) && !isAstray)) return [];
    // A way that a known condition does not take is not in doubt.
    const entered = ancestors.findLast((each) => ruby.reached.has(each));
    const isBranch = entered instanceof prism.IfNode || entered instanceof prism.UnlessNode;
    const way = ancestors[ancestors.indexOf(entered ?? node) + 1];
    if (isBranch && way && way !== entered.predicate) return [];
    const doubt = new Unknown(
      lineOf(node),
      `“${excerptOf(node)}” stands where it is not known whether or when it runs.`,
    );
    const owner = ancestors.map((each) => ruby.moduleOf.get(each)).findLast(Boolean);
    const isAimedElsewhere =
      node instanceof prism.CallNode && node.receiver && !(node.receiver instanceof prism.SelfNode);
    if (!owner || isAimedElsewhere) return doubt;
    owner.doubts.push(doubt);
    return [];
  });
}

export function readRuby(code: string): Attempt {
  const { value: program, errors, comments } = parseRuby(code);
  const nodes = [...walk<prism.Node>(program, (node) => node.compactChildNodes())];
  const ruby = new Evaluator();
  ruby.load(program);

  const commentText = comments.map(({ location }) => location.slice()).join('\n');
  const loadsDefaults = nodes.flatMap(([node]) =>
    node instanceof prism.CallNode && node.name === 'load_defaults' ? node : [],
  );
  const railsDefaults = Number(/\d\.\d/.exec(loadsDefaults.at(-1)?.arguments_?.location.slice() ?? '')?.[0]);
  const mixins = new Set(
    ruby.made.flatMap((each) =>
      each instanceof Module ? [...each.included, ...each.extended].filter((other) => other !== each) : [],
    ),
  );
  const found = [...ruby.made].flatMap((made): [Instance, Finding][] => {
    const eventq = readEventq(ruby, made, code);
    const isJob = made instanceof Module && eventq.length === 0 && !mixins.has(made);
    const findings = isJob
      ? [
          ...readResqueRetry(ruby, made, commentText),
          ...readSidekiq(ruby, made, commentText),
          ...readActiveJob(ruby, made, railsDefaults),
        ]
      : eventq;
    return findings.map((finding) => [made, finding]);
  });

  // Only now is it known what the readers have followed.
  const everywhere = doubtTheUnreached(ruby, nodes);
  for (const [made, finding] of found) {
    const owner = made instanceof Module ? made : made.of;
    for (const doubt of [...everywhere, ...(owner ? doubtsOf(owner) : [])]) finding.doubt(doubt);
  }
  const [error] = errors;
  return {
    findings: found.map(([, finding]) => finding),
    syntaxError: error && {
      line: error.location.startLine(),
      message: `This is not valid Ruby: ${error.message}`,
    },
    notes:
      found.length > 0
        ? []
        : [...everywhere, ...ruby.made.flatMap((each) => (each instanceof Module ? each.doubts : []))],
  };
}

const doubtsOf = (module: Module) => [...module.lineage, ...mixinsOf(module)].flatMap(({ doubts }) => doubts);
