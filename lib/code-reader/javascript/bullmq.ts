import type { CallExpression, Node } from '@babel/types';
import { Finding, Unknown } from '../finding';
import { Composite, plainOf, type Value } from './values';
import { lineOf } from './parse';
import type { Script } from './script';

const SETTINGS = ['attempts', 'backoff'];
const ADDING = /^(add|addBulk|upsertJobScheduler)$/;
const LIBRARY = /^(npm:)?(bull|bullmq|@taskforcesh\/bullmq-pro)($|[/@])/;
const QUEUE_CLASS = /(^|\.)(Queue|QueuePro|Bull|FlowProducer)$/;
/** How NestJS and its kind hand over a queue that a module elsewhere has set up. */
const INJECTING = /(^|\.)(inject\w*|getQueueToken)$/i;
const DEEPEST_ORIGIN = 50;
const OTHER_OPTIONS =
  /^(removeOn(Complete|Fail)|delay|priority|jobId|lifo|repeat|timeout|timestamp|keepLogs|stackTraceLimit|sizeLimit|parent|deduplication|debounce|telemetry|\w+(Dependency|Parent)OnFailure)$/;

const setsRetries = (value: Value) =>
  value instanceof Composite && SETTINGS.some((name) => value.fields.has(name));
const fieldOf = (value: Value, name: string): Value =>
  value instanceof Composite
    ? value.fields.has(name)
      ? value.fields.get(name)
      : value.doubt
    : value instanceof Unknown
      ? value
      : undefined;

/** Later options replace earlier ones whole, as BullMQ merges them. */
function findingOf(script: Script, name: string, line: number, layers: Value[]): Finding {
  const finding = new Finding(name, 'bullmq', line);
  for (const layer of layers) if (layer instanceof Composite) script.used.add(layer.node);
  for (const setting of SETTINGS) {
    const layer = layers.findLast(
      (each) =>
        each instanceof Unknown || (each instanceof Composite && (each.doubt ?? each.fields.has(setting))),
    );
    if (layer instanceof Composite) finding.doubt(layer.doubt);
    const value = fieldOf(layer, setting);
    const at = layer instanceof Composite ? lineOf(layer.node) : line;
    const type = setting === 'backoff' ? fieldOf(value, 'type') : undefined;
    if (script.bullImport && (type === 'exponential' || fieldOf(value, 'jitter') !== undefined))
      finding.doubt(
        lineOf(script.bullImport),
        'This is Bull, whose waits differ from BullMQ’s: it has no jitter, and grows by 2^n − 1.',
      );
    if (typeof type === 'string' && type !== 'fixed' && type !== 'exponential')
      finding.doubt(at, `The waits come from the worker’s custom strategy “${type.slice(0, 60)}”.`);
    else
      finding.set(
        setting,
        value === Infinity && setting === 'attempts' ? Number.MAX_SAFE_INTEGER : plainOf(value),
        at,
      );
  }
  return finding;
}

/** The module from which the first name in an expression comes, as `queues` in `await queues.get('mail')`. */
function moduleOf(script: Script, node: Node, depth = 0): string | undefined {
  const { js } = script;
  const imported = node.type === 'Identifier' ? js.bindings.find(node.name, node)?.module : undefined;
  if (imported !== undefined || depth > DEEPEST_ORIGIN) return imported;
  const made = js.resolve(node);
  const inner =
    made !== node
      ? made
      : 'callee' in made
        ? made.callee
        : made.type === 'MemberExpression'
          ? made.object
          : made.type === 'AwaitExpression'
            ? made.argument
            : undefined;
  return inner && moduleOf(script, inner, depth + 1);
}

/** The default options of the queue that a call is made on. Null where the paste does not show that queue. */
function defaultsOf(script: Script, queue: Node): Value {
  const { js } = script;
  const made = js.resolve(queue);
  const origin = moduleOf(script, queue);
  if (made.type === 'NewExpression') {
    const isLibrarys = origin === undefined ? QUEUE_CLASS.test(js.textOf(made.callee)) : LIBRARY.test(origin);
    if (!isLibrarys) return js.unknown(made.callee, 'is not BullMQ’s own Queue, and may add default options');
    return made.arguments[1] && fieldOf(js.evaluate(made.arguments[1]), 'defaultJobOptions');
  }
  const hasOthers = script.objects.some(({ value }) => value.fields.has('defaultJobOptions'));
  const isInjected = script.calls.some(({ callee }) => INJECTING.test(js.textOf(callee)));
  return origin !== undefined || hasOthers || isInjected
    ? js.unknown(queue, 'may have default options that this paste does not tie to it')
    : null;
}

function readAdding(script: Script, node: CallExpression): Finding[] {
  const { js } = script;
  if (node.callee.type !== 'MemberExpression') return [];
  const method = js.keyOf(node.callee);
  if (!ADDING.test(method ?? '')) return [];
  const [first, second, third] = node.arguments.map((argument) => js.evaluate(argument));
  const jobs = method === 'addBulk' && first instanceof Composite ? [...first.fields.values()] : [];
  const added: [name: Value, options: Value][] =
    method === 'add'
      ? [[first, third]]
      : method === 'addBulk'
        ? jobs.map((job) => [fieldOf(job, 'name'), fieldOf(job, 'opts')])
        : [[first, fieldOf(third, 'opts')]];
  const defaults = defaultsOf(script, node.callee.object);

  if (method === 'add' && second instanceof Composite) {
    script.used.add(second.node);
    if (third === undefined && second.fields.has('backoff')) {
      const finding = findingOf(script, script.nameOf(node, first), lineOf(node), [defaults, second]);
      finding.doubt(
        lineOf(node),
        script.bullImport
          ? 'Bull takes this for the options only if the first argument is the data, and not a name.'
          : 'BullMQ takes the second argument for the job’s data. Options are the third.',
      );
      return [finding];
    }
  }
  return added.flatMap(([name, options]) => {
    const mayOverride = setsRetries(defaults) && fieldOf(options, 'attempts') instanceof Unknown;
    if (!setsRetries(options) && !mayOverride) return [];
    const finding = findingOf(script, script.nameOf(node, name), lineOf(node), [defaults, options]);
    if (defaults === null && SETTINGS.some((setting) => fieldOf(options, setting) === undefined))
      finding.remark(lineOf(node), 'This takes the queue to have no defaultJobOptions.');
    return finding;
  });
}

export function readBullmq(script: Script): Finding[] {
  const ofJobs = script.calls.flatMap((node) => readAdding(script, node));
  const ofQueues = script.objects.flatMap(({ value, name }) => {
    const defaults = value.fields.get('defaultJobOptions');
    if (!setsRetries(defaults) && !(fieldOf(defaults, 'attempts') instanceof Unknown)) return [];
    const finding = findingOf(script, name, lineOf(value.node), [defaults]);
    finding.doubt(value.doubt);
    return finding;
  });
  const mayHaveDefaults =
    ofQueues.length > 0 ||
    script.calls.some(
      ({ callee }) =>
        callee.type === 'MemberExpression' &&
        ADDING.test(script.js.keyOf(callee) ?? '') &&
        defaultsOf(script, callee.object),
    );
  const loose = script.objects.flatMap(({ value, name, isData }) => {
    if (!setsRetries(value) || script.used.has(value.node) || isData) return [];
    const finding = findingOf(script, name, lineOf(value.node), [value]);
    const stranger = [...value.fields.keys()].find(
      (key) => !SETTINGS.includes(key) && !OTHER_OPTIONS.test(key),
    );
    // Such as a log line that names the attempts made.
    if (stranger && !value.fields.has('backoff') && value.fields.get('attempts') instanceof Unknown)
      return [];
    const call = script.handedTo.get(value.node);
    finding.doubt(call && script.js.unknown(call, 'gets these options, and may not pass them on as a job’s'));
    if (mayHaveDefaults && SETTINGS.some((setting) => !value.fields.has(setting)))
      finding.doubt(
        finding.line,
        'A queue’s default options may supply the rest, and it is not known which queue gets these.',
      );
    if (stranger)
      finding.doubt(
        finding.line,
        `BullMQ has no job option ${stranger.slice(0, 60)}, so these may be for something else.`,
      );
    return finding;
  });
  return [...ofJobs, ...ofQueues, ...loose];
}
