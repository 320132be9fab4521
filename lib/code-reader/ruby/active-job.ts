import { Finding, Unknown } from '../finding';
import { isKindOf, nameOf } from './errors';
import type { Evaluator } from './evaluator';
import { callsOf, influencesOn } from './influences';
import { lineOf } from './parse';
import {
  type Call,
  Code,
  doubtIn,
  Hash,
  known,
  Module,
  Numeric,
  plainOf,
  secondsOf,
  type Value,
} from './values';

export const ACTIVE_JOB_STEPS = ['retry_job', 'determine_delay', 'executions', 'executions_for', 'enqueue'];
const OPTIONS = ['wait', 'attempts', 'jitter', 'queue', 'priority', 'report'];

const errorsOf = ({ args }: Call) => args.filter((arg) => !(arg instanceof Hash));
const covers = (handler: Call, error: Value) =>
  errorsOf(handler).some((each) => isKindOf(error, each) === 'yes');

/** Active Job tries the last rule first. */
function noteShadows(rule: Call, later: Call[], finding: Finding): void {
  const pairs = later.filter(isHandler).flatMap((handler) =>
    errorsOf(handler).flatMap((other) =>
      errorsOf(rule).map((error) => ({
        handler,
        names: [error, other].map(nameOf),
        answer: isKindOf(error, other),
      })),
    ),
  );
  const [shadow, likely, possible] = ['yes', 'likely', 'possibly'].map((wanted) =>
    pairs.find(({ answer }) => answer === wanted),
  );
  if (shadow)
    finding.doubt(
      shadow.handler.line,
      `This later ${shadow.handler.name} is tried first, and takes the errors of the rule on line ${rule.line}.`,
    );
  else if (likely)
    finding.doubt(
      likely.handler.line,
      `This later ${likely.handler.name} is tried first, and ${likely.names.join(' is probably a kind of ')}.`,
    );
  else if (possible)
    finding.remark(
      rule.line,
      'Later rules are tried first. This takes none of them to name a parent class of this rule’s errors.',
    );
}

function readWait(ruby: Evaluator, wait: Value, line: number, finding: Finding): void {
  if (wait instanceof Code) {
    const { attempts = 5 } = finding.settings;
    const error = new Unknown(line, 'it depends on the error.');
    const waits = finding.tabulate(
      attempts === 'unlimited' ? Infinity : Number(attempts) - 1,
      line,
      (executions) =>
        secondsOf(ruby.invoke(wait, [new Numeric(executions), ...(wait.isLambda ? [] : [error])]), line),
    );
    return finding.set('wait', typeof waits === 'number' ? [waits] : waits, line);
  }
  const plain = plainOf(wait, line);
  const raises =
    wait instanceof Numeric ? wait.isFloat && !wait.isDuration : plain === null || Array.isArray(plain);
  finding.set(
    'wait',
    raises
      ? new Unknown(line, 'Active Job raises unless it is an integer, a duration, a formula or a proc.')
      : plain,
    line,
  );
}

function readRule(ruby: Evaluator, job: Module, rule: Call, later: Call[], railsDefaults: number): Finding {
  const { line } = rule;
  const errors = errorsOf(rule);
  const finding = new Finding(
    [job.name, `retry_on ${errors.map(nameOf).join(', ')}`].filter(Boolean).join(': '),
    'active-job',
    line,
  );
  const last = rule.args.at(-1) ?? null;
  const options = last instanceof Hash ? last.entries : new Map<Value, Value>();
  finding.doubt(rule.doubt ?? doubtIn(last));
  // Only a constant in capitals is likely to hold options rather than to be an error.
  if (last instanceof Module && /^[A-Z_]+$/.test(last.name)) finding.doubt(doubtIn(known(last, line)));
  for (const name of options.keys())
    if (!OPTIONS.some((option) => option === name))
      finding.doubt(line, `retry_on has no option ${nameOf(name)}, and raises.`);

  const attempts = plainOf(options.get('attempts') ?? null, line);
  finding.set('attempts', attempts === Infinity ? 'unlimited' : attempts, line);
  if (options.has('wait')) readWait(ruby, options.get('wait') ?? null, line, finding);
  const setter = callsOf(job).findLast(({ name }) => name === 'retry_jitter=');
  if (options.has('jitter')) finding.set('jitter', plainOf(options.get('jitter') ?? null, line) || 0, line);
  else if (setter)
    finding.set('jitter', setter.doubt ?? plainOf(setter.args[0] ?? null, setter.line), setter.line);
  else if (railsDefaults < 6.1) finding.set('jitter', 0, line);
  else if (!Array.isArray(finding.settings.wait))
    finding.remark(line, 'The jitter is taken to be 0.15, as with the defaults of Rails 6.1 and later.');

  noteShadows(rule, later, finding);
  // The last rule that fits wins, so only what follows it can overrule it.
  for (const doubt of influencesOn(job, later, 'ApplicationJob')) finding.doubt(doubt);
  for (const name of ACTIVE_JOB_STEPS) {
    const method = job.instanceMethod(name);
    if (method) finding.doubt(lineOf(method.node), `${name} is overridden, which can change the retries.`);
  }
  return finding;
}

const isHandler = ({ name }: Call) => /^(retry_on|discard_on|rescue_from)$/.test(name);

/** `railsDefaults` is the version that the paste gives to `load_defaults`, or else NaN. */
export function readActiveJob(ruby: Evaluator, job: Module, railsDefaults: number): Finding[] {
  const calls = callsOf(job);
  return calls.flatMap((rule, i) => {
    if (rule.name !== 'retry_on') return [];
    const later = calls.slice(i + 1);
    // A subclass may replace a rule on purpose.
    const isReplaced =
      !job.calls.includes(rule) &&
      errorsOf(rule).every((error) =>
        later.some((handler) => isHandler(handler) && !handler.doubt && covers(handler, error)),
      );
    return isReplaced ? [] : readRule(ruby, job, rule, later, railsDefaults);
  });
}
