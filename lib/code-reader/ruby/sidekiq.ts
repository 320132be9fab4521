import { MOST_LISTED_WAITS } from '../../backoff/dialects/fields';
import { DEFAULT_MAX_RETRIES } from '../../backoff/dialects/sidekiq/plan';
import { plan } from '../../backoff/calculator';
import { Finding, Unknown } from '../finding';
import type { Evaluator } from './evaluator';
import { influencesOn } from './influences';
import { lineOf } from './parse';
import { type Call, Code, doubtIn, Hash, known, Module, Numeric, plainOf, secondsOf } from './values';

const OPTIONS = ['retry', 'retry_for'];

const includesSidekiq = ({ name, args: [module] }: Call) =>
  name === 'include' && module instanceof Module && /^Sidekiq::(Job|Worker|IterableJob)$/.test(module.name);

function readOptions({ args: [given = null], line, doubt }: Call, finding: Finding): void {
  const options = known(given, line);
  if (!(options instanceof Hash)) finding.doubt(doubtIn(options));
  for (const name of OPTIONS) {
    const value = given instanceof Hash ? given.entries.get(name) : undefined;
    if (value === undefined) continue;
    const plain = doubt ?? plainOf(value, line);
    if (name === 'retry_for') finding.set(name, plain === false ? undefined : plain, line);
    // Sidekiq takes anything but an integer for true or false.
    else if (value instanceof Numeric && !doubt)
      finding.set(name, value.isFloat || value.isDuration || Math.max(0, value.value), line);
    else finding.set(name, plain instanceof Unknown ? plain : plain !== false && plain !== null, line);
  }
}

/** What the paste tells Sidekiq itself, as in an initializer. */
function readConfiguration(ruby: Evaluator, finding: Finding): void {
  for (const call of ruby.foreign.get('Sidekiq')?.calls ?? []) {
    const [key = null, value = null] = call.args;
    if (/^default_(job|worker)_options=$/.test(call.name)) readOptions(call, finding);
    if (call.name === '[]=' && key === 'max_retries')
      finding.set(key, call.doubt ?? plainOf(value, call.line), call.line);
  }
}

function readBlock(ruby: Evaluator, { block, line, doubt }: Call, finding: Finding): void {
  if (doubt || !(block instanceof Code))
    return finding.set(
      'sidekiq_retry_in',
      doubt ?? new Unknown(line, 'its block is not in this paste.'),
      line,
    );
  const { retry = true, retry_for, max_retries = DEFAULT_MAX_RETRIES } = finding.settings;
  const counted = Number(retry === true ? max_retries : retry);
  const error = new Unknown(line, 'it depends on the error or on the job.');
  const hasWindow = typeof retry_for === 'number';
  const waits = finding.tabulate(hasWindow ? MOST_LISTED_WAITS : counted, line, (n) => {
    const value = ruby.invoke(block, [new Numeric(n - 1), error, error]);
    if (value === 'kill' || value === 'discard')
      return new Unknown(line, `it ends the retries with :${value}.`);
    return value === null ? 0 : secondsOf(value, lineOf(block.node));
  });
  finding.set('sidekiq_retry_in', waits, line);
  const schedule = hasWindow && Array.isArray(waits) && finding.schedule();
  if (!schedule) return;
  const { retryCount } = plan(schedule);
  if (retryCount > waits.length && waits.length === MOST_LISTED_WAITS)
    finding.doubt(line, 'Only its first 1,000 waits were worked out.');
  finding.set('sidekiq_retry_in', waits.slice(0, Math.max(1, retryCount)), line);
}

export function readSidekiq(ruby: Evaluator, job: Module, comments: string): Finding[] {
  const { lineage } = job;
  const calls = lineage.flatMap((each) => each.calls);
  const viaMixin = lineage.some(({ included }) => included.some((each) => each.calls.some(includesSidekiq)));
  const isJob =
    viaMixin || calls.some((call) => includesSidekiq(call) || /^sidekiq_(options|retry_in)$/.test(call.name));
  const configures = job === ruby.main && ruby.made.length === 1 && ruby.foreign.get('Sidekiq')?.calls.length;
  if ((!isJob && !configures) || !(job.isClass || job === ruby.main)) return [];

  // Including Sidekiq::Job again forgets all that was inherited.
  const effective = calls.slice(Math.max(0, calls.findLastIndex(includesSidekiq)));
  const [options, block] = [
    effective.filter(({ name }) => name === 'sidekiq_options'),
    effective.findLast(({ name }) => name === 'sidekiq_retry_in'),
  ];
  const finding = new Finding(job.name || 'The pasted settings', 'sidekiq', job.line);
  const version = /\bSidekiq ([678])\b/i.exec(comments)?.[1];
  if (version) finding.set('version', Number(version));
  readConfiguration(ruby, finding);
  for (const call of options) readOptions(call, finding);
  if (block) readBlock(ruby, block, finding);

  for (const doubt of influencesOn(job)) finding.doubt(doubt);
  const late = options.find(({ order }, i) => order < (options[i - 1]?.order ?? -1));
  if (late) finding.doubt(late.line, 'A parent changes its options after this line.');
  const { retry = true, retry_for, max_retries } = finding.settings;
  if (retry === true && max_retries === undefined && retry_for === undefined)
    finding.remark(
      job.line,
      `This takes the application to keep Sidekiq’s default of ${DEFAULT_MAX_RETRIES} retries.`,
    );
  if (retry_for !== undefined && !version)
    finding.remark(
      job.line,
      'This is for Sidekiq 8.1. Earlier ones treat retry_for differently, so set the version in the form.',
    );
  return [finding];
}
