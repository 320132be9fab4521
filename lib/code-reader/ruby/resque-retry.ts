import { DEFAULT_STRATEGY } from '../../backoff/dialects/resque-retry/form';
import { Finding, Unknown } from '../finding';
import type { Evaluator } from './evaluator';
import { callsOf, influencesOn } from './influences';
import { lineOf } from './parse';
import {
  type Code,
  doubtIn,
  Hash,
  known,
  List,
  Module,
  Numeric,
  plainOf,
  secondsOf,
  type Value,
} from './values';

const [RETRY, BACKOFF] = ['Resque::Plugins::Retry', 'Resque::Plugins::ExponentialBackoff'];
const MULTIPLICANDS = ['retry_delay_multiplicand_min', 'retry_delay_multiplicand_max'];
const OF_BACKOFF = ['backoff_strategy', ...MULTIPLICANDS];
export const RESQUE_RETRY_SETTINGS = ['retry_limit', 'retry_delay', 'retry_exceptions', ...OF_BACKOFF];
/** The plugin's other methods that decide whether or when a job retries. */
export const RESQUE_RETRY_STEPS = [
  ...[
    'retry_criteria_valid?',
    'retry_limit_reached?',
    'retry_exception?',
    'retry_exceptions',
    'retry_attempt',
    'try_again',
  ],
  ...[
    'on_failure_retry',
    'before_perform_retry',
    'retry_job_delegate',
    'ignore_exceptions',
    'fatal_exceptions',
    'clean_retry_key',
  ],
];

const isPlugin = ({ name }: Module) => name === RETRY || name === BACKOFF;
const variableOf = (job: Module, name: string) => job.variables.get(`@${name}`);

/** The paste's own method of this name, unless the plugin's comes before it. */
function overrideOf(job: Module, name: string): Code | undefined {
  for (const { module, methods } of job.classMethodOwners) {
    if (methods.has(name)) return methods.get(name);
    const backoffHasIt = OF_BACKOFF.includes(name) || name === 'retry_limit' || name === 'retry_delay';
    if (
      module.name === (backoffHasIt ? BACKOFF : RETRY) ||
      (module.name === RETRY && !OF_BACKOFF.includes(name))
    )
      break;
  }
  return undefined;
}

/** What the plugin gets when it asks the class for a setting. Variables are not inherited, and methods are. */
function settingOf(ruby: Evaluator, job: Module, name: string): { value: Value; line: number } {
  const method = overrideOf(job, name);
  if (!method) return variableOf(job, name) ?? { value: null, line: job.line };
  const line = lineOf(method.node);
  // It is asked anew at each failure.
  job.variables.set('@retry_attempt', {
    value: new Unknown(line, 'it changes from one attempt to the next.'),
    line,
  });
  return { value: ruby.invoke(method, [], job) ?? new Unknown(line, 'its method gives nil.'), line };
}

function readExceptions(job: Module, finding: Finding, previewed: string | undefined): void {
  const { value = null, line = job.line } = variableOf(job, 'retry_exceptions') ?? {};
  const fatal = variableOf(job, 'fatal_exceptions');
  if (value && fatal?.value)
    finding.doubt(fatal.line, '@fatal_exceptions and @retry_exceptions exclude each other.');
  if (value instanceof List) {
    if (value.items.length === 0)
      finding.doubt(line, 'With no exception listed, only a retry_criteria_check lets it retry.');
    return;
  }
  if (!(value instanceof Hash) || value.doubt)
    return finding.set('retry_exceptions', plainOf(value, line), line);
  const pairs = [...value.entries].map(([error, waits]) => [
    error instanceof Module ? error.name : new Unknown(line, 'a key is not a class.'),
    plainOf(waits, line),
  ]);
  finding.set(
    'retry_exceptions',
    pairs.flat().find((part) => part instanceof Unknown) ?? Object.fromEntries(pairs),
    line,
  );
  if (!finding.settings.retry_exceptions) return;
  finding.set('exception', previewed ?? pairs[0]?.[0], line);
  if (new Set(pairs.map(([, waits]) => String(waits))).size > 1)
    finding.remark(
      line,
      'Each exception has waits of its own. The form’s “exception” says whose are previewed.',
    );
}

function readDelayMethod(ruby: Evaluator, job: Module, method: Code, finding: Finding): void {
  const { settings } = finding;
  const line = lineOf(method.node);
  const listed = settings.backoff_strategy
    ? [settings.backoff_strategy]
    : Object.values(settings.retry_exceptions ?? {});
  const limit = Number(settings.retry_limit ?? Math.max(1, ...listed.map((waits) => [waits].flat().length)));
  for (const name of [...OF_BACKOFF, 'retry_exceptions', 'exception']) finding.set(name, undefined);
  finding.set('retry_limit', limit);
  const error = new Unknown(line, 'it depends on the error or on the job’s arguments.');
  const loaded = new Map(job.variables);
  const waitBefore = (retry: number) => {
    job.variables.set('@retry_attempt', { value: new Numeric(retry - 1), line });
    return secondsOf(ruby.invoke(method, [error, error, error], job), line);
  };
  const waits = finding.tabulate(limit < 0 ? Infinity : limit, line, (retry) => {
    const isRemembering = [...job.variables].some(
      ([name, held]) => name !== '@retry_attempt' && held !== loaded.get(name),
    );
    const remembered = isRemembering ? waitBefore(retry) : undefined;
    job.variables.clear();
    for (const [name, held] of loaded) job.variables.set(name, held);
    const afresh = waitBefore(retry);
    return typeof remembered === 'number' && typeof afresh === 'number' && remembered !== afresh
      ? new Unknown(line, 'its method keeps a value, which lasts only where the worker does not fork.')
      : afresh;
  });
  finding.set(Array.isArray(waits) ? 'backoff_strategy' : 'retry_delay', waits, line);
}

function readSettings(ruby: Evaluator, job: Module, finding: Finding, backsOff: boolean): void {
  const delayMethod = overrideOf(job, 'retry_delay');
  for (const name of ['retry_limit', ...(backsOff ? OF_BACKOFF : delayMethod ? [] : ['retry_delay'])]) {
    const { value, line } = settingOf(ruby, job, name);
    const plain = plainOf(value, line);
    finding.set(name, name === 'retry_limit' && plain === Infinity ? -1 : plain, line);
  }
  if (backsOff) finding.settings.backoff_strategy ??= DEFAULT_STRATEGY;
  if (delayMethod) return readDelayMethod(ruby, job, delayMethod, finding);
  for (const name of backsOff ? ['retry_delay'] : OF_BACKOFF) {
    const ignored = variableOf(job, name);
    if (ignored)
      finding.remark(
        ignored.line,
        `@${name} is ignored ${backsOff ? 'with' : 'without'} ExponentialBackoff.`,
      );
  }
}

function doubtTheRest(job: Module, finding: Finding): void {
  for (const doubt of influencesOn(job)) finding.doubt(doubt);
  if (/^(ActiveJob::Base|ApplicationJob)$/.test(job.lineage[0]?.name ?? ''))
    finding.doubt(
      job.line,
      'Resque runs Active Job’s wrapper, and never calls this class’s plugin. Use retry_on.',
    );
  const keepsIdentity = overrideOf(job, 'retry_identifier') ?? overrideOf(job, 'redis_retry_key');
  for (const name of [
    ...RESQUE_RETRY_STEPS,
    ...(keepsIdentity ? [] : ['retry_args', 'retry_args_for_exception']),
  ]) {
    const method = overrideOf(job, name);
    if (method)
      finding.doubt(
        lineOf(method.node),
        `${name} is overridden, which can change how often the job retries.`,
      );
  }
  const [ignored, delegate] = [variableOf(job, 'ignore_exceptions'), variableOf(job, 'retry_job_delegate')];
  if (
    ignored?.value &&
    !(ignored.value instanceof List && ignored.value.items.length === 0 && !doubtIn(ignored.value))
  )
    finding.doubt(
      ignored.line,
      'These exceptions are not counted, so a job that raises one retries for ever.',
    );
  if (delegate && known(delegate.value, delegate.line) !== null)
    finding.doubt(delegate.line, 'After the first retry, the delegate’s own settings apply.');
}

/** For a class that has settings, or a plugin in the wrong place, and so would not retry as it stands. */
function withoutPlugin(job: Module): Unknown | undefined {
  const included = callsOf(job).find(
    ({ name, args: [module] }) =>
      name === 'include' &&
      module instanceof Module &&
      module.mixedIn.some((each) => isPlugin(each) || each.extended.some(isPlugin)),
  );
  if (included)
    return new Unknown(
      included.line,
      'The job never retries: its class must itself extend the plugin, and include does not do that.',
    );
  const [set] = RESQUE_RETRY_SETTINGS.flatMap((name) => variableOf(job, name) ?? []);
  return (
    set &&
    new Unknown(
      set.line,
      'No extend Resque::Plugins::Retry or ExponentialBackoff is seen, and the waits depend on which it is.',
    )
  );
}

export function readResqueRetry(ruby: Evaluator, job: Module, comments: string): Finding[] {
  const plugins = job.classMethodOwners.map(({ module }) => module).filter(isPlugin);
  const problem = plugins.length === 0 ? withoutPlugin(job) : undefined;
  const isFragment =
    job === ruby.main &&
    ['retry_limit', 'retry_delay', 'backoff_strategy'].some((name) => job.classMethods.has(name));
  if (plugins.length === 0 && !problem && !isFragment) return [];

  const finding = new Finding(job.name || 'The pasted settings', 'resque-retry', job.line);
  const has = (name: string) => Boolean(variableOf(job, name) ?? overrideOf(job, name));
  const backsOff = plugins.length > 0 ? plugins.some(({ name }) => name === BACKOFF) : OF_BACKOFF.some(has);
  // A fragment's own settings can show which plugin they are written for.
  if (
    plugins.length === 0 &&
    job === ruby.main &&
    has('retry_delay') !== has('backoff_strategy') &&
    job.included.length === 0
  )
    finding.remark(problem?.line ?? 1, `This takes the class to extend ${backsOff ? BACKOFF : RETRY}.`);
  else if (plugins.length === 0)
    finding.doubt(problem ?? new Unknown(1, 'No extend of a resque-retry plugin is seen.'));

  readExceptions(job, finding, /Previewed for ([\w:]+)/.exec(comments)?.[1]);
  readSettings(ruby, job, finding, backsOff);
  doubtTheRest(job, finding);
  const uninherited = RESQUE_RETRY_SETTINGS.find(
    (name) => !has(name) && job.lineage.some((each) => variableOf(each, name)),
  );
  if (uninherited)
    finding.remark(
      job.line,
      `${job.name} does not inherit @${uninherited}: in Ruby, such a variable belongs to one class.`,
    );
  return [finding];
}
