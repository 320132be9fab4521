import { EVENTQ_DEFAULTS } from '../../backoff/dialects/eventq/plan';
import { Finding } from '../finding';
import { instantiate } from './calls';
import type { Evaluator } from './evaluator';
import { influencesOn } from './influences';
import { lineOf } from './parse';
import { doubtIn, Instance, known, Module, Numeric, plainOf } from './values';

export const EVENTQ_SETTINGS = Object.keys(EVENTQ_DEFAULTS);
/** retry_delay is also resque-retry's. */
const OWN_SETTINGS = EVENTQ_SETTINGS.filter((name) => name !== 'retry_delay');

const isQueueClass = (module: Module | undefined) =>
  /^(EventQ::)?Queue$/.test(module?.lineage[0]?.name ?? '');
const setterCalls = ({ calls }: Instance) =>
  calls.filter(({ name }) => EVENTQ_SETTINGS.includes(name.slice(0, -1)));

/** The object whose variables hold the settings, if this is an eventq queue or its class. */
function queueIn(ruby: Evaluator, made: Instance, comments: string): Instance | undefined {
  const hasOwn = ({ variables }: Instance) => OWN_SETTINGS.some((name) => variables.has(`@${name}`));
  if (!(made instanceof Module))
    return hasOwn(made) ||
      made.of?.lineage[0]?.name === 'EventQ::Queue' ||
      (!made.of && made.variables.has('@retry_delay'))
      ? made
      : undefined;
  if (made === ruby.main && !made.methods.has('initialize')) {
    for (const { name, args, line, doubt } of setterCalls(made))
      made.variables.set(`@${name.slice(0, -1)}`, { value: doubt ?? args[0] ?? null, line });
    return hasOwn(made) || (/EventQ/.test(comments) && ruby.made.length === 1) ? made : undefined;
  }
  const initialize = made.instanceMethod('initialize');
  if (!initialize && !isQueueClass(made)) return undefined;
  const isWorthMaking =
    isQueueClass(made) || OWN_SETTINGS.some((name) => initialize?.node.location.slice().includes(name));
  const given =
    initialize?.node.parameters && ruby.unknown(initialize.node.parameters, 'comes from the caller');
  return isWorthMaking
    ? instantiate(ruby, made, given ? Array<typeof given>(9).fill(given) : [], made.line)
    : undefined;
}

function doubtItsClass(queue: Instance, of: Module, finding: Finding): void {
  for (const doubt of influencesOn(of, undefined, 'Queue')) finding.doubt(doubt);
  for (const name of EVENTQ_SETTINGS) {
    const method = of.instanceMethod(name);
    if (method) finding.doubt(lineOf(method.node), `${name} is overridden.`);
  }
  const initialize = of.instanceMethod('initialize');
  if (!initialize || queue.calls.some(({ name }) => name === 'super') || !finding.settings.allow_retry)
    return;
  const needed = [
    'max_retry_attempts',
    'retry_delay',
    ...(finding.settings.allow_retry_back_off ? ['max_retry_delay'] : []),
  ];
  const missing = needed.find((name) => !queue.variables.has(`@${name}`));
  const line = lineOf(initialize.node);
  if (missing) finding.doubt(line, `Without super, ${missing} is nil and not its default.`);
  else
    finding.remark(
      line,
      'Without super, the settings that are not given are nil, on which eventq may raise.',
    );
}

export function readEventq(ruby: Evaluator, made: Instance, text: string): Finding[] {
  const queue = queueIn(ruby, made, text);
  if (!queue) return [];
  const onRabbit = /rabbit/i.test(text);
  const finding = new Finding(
    made.name || 'The pasted settings',
    onRabbit ? 'eventq-rabbitmq' : 'eventq-sqs',
    made.line,
  );
  if (onRabbit === /\bsqs\b|amazon|\baws\b/i.test(text))
    finding.remark(
      made.line,
      `This takes the queue to be on ${onRabbit ? 'RabbitMQ' : 'SQS'}. The other broker treats jitter, weight and grace differently.`,
    );
  for (const name of EVENTQ_SETTINGS) {
    const { value = null, line = made.line } = queue.variables.get(`@${name}`) ?? {};
    finding.set(name, plainOf(value, line), line);
    if (value instanceof Numeric && value.isDuration)
      finding.remark(
        line,
        `${name} is in milliseconds, and Ruby makes this ${value.value}. Add .in_milliseconds.`,
      );
  }
  const dlq = queue.variables.get('@dlq');
  if (dlq) finding.set('dlq', doubtIn(known(dlq.value, dlq.line)) ?? Boolean(dlq.value), dlq.line);
  else if (queue.variables.has('@max_receive_count')) finding.set('dlq', false);
  for (const { name, line } of queue instanceof Module ? [] : queue.calls)
    if (!/^(super|name|log_settings)$/.test(name))
      finding.doubt(line, `${name} is not defined in this paste, and may change the retries.`);
  if (queue.of) doubtItsClass(queue, queue.of, finding);
  return [finding];
}
