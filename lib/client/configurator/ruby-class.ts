import { messageOf } from '../../contract/problem';
import type { Dialect } from '../../backoff/dialects/registry';
import { parseNumber, tidy, unitMs } from '../../util/duration';
import type { Draft } from './draft';
import { RESQUE_RETRY_LIST } from '../../backoff/dialects/resque-retry/form';
import { type Statement, statementsOf } from './ruby-statements';
import { formOf } from './forms';
import type { Setting } from '../../backoff/dialects/definition';

// Pasted text is only ever matched against patterns, never evaluated.

export interface Remark extends Statement {
  why: string;
}

export interface Pasted {
  /** Absent when no setting was understood. */
  draft?: Draft;
  notUnderstood: Remark[];
  /** Lines that were read, but may not mean what their author thinks. */
  notes: Remark[];
}

const LONGEST_STATEMENT = 20_000;
const ASSIGNMENT = /^@(\w+) ?(?:\|\|)?=(?![=~]) ?(.*)$/;
const HAS_UNIT = /\.(second|minute|hour|day|week)s?\b/;
const namesOf = (dialect: Dialect) => formOf(dialect).settings.map(({ name }) => name);
const ANY_SETTING = new RegExp(`\\b(${[...namesOf('resque-retry'), ...namesOf('eventq-sqs')].join('|')})\\b`);

function factorOf(text: string): number {
  const [, digits = '', unit, conversion] =
    /^(-?[\d_]+(?:\.\d+)?(?:e[+-]?\d+)?)(?:\.(second|minute|hour|day|week)s?)?(?:\.(to_i|to_f|in_milliseconds))?$/.exec(
      text.trim(),
    ) ?? [];
  // Ruby reads a leading zero as octal.
  if (!digits || /^-?0[\d_]/.test(digits))
    throw new Error('only numbers, durations such as 5.minutes, and their sums and products are read');
  const value = (parseNumber(digits) * (unitMs(unit ?? 's') ?? 0)) / 1000;
  return conversion === 'to_i'
    ? Math.trunc(tidy(value))
    : conversion === 'in_milliseconds'
      ? value * 1000
      : value;
}

const numberOf = (text: string): number =>
  tidy(
    text
      .split('+')
      .reduce(
        (sum, term) => sum + term.split('*').reduce((product, factor) => product * factorOf(factor), 1),
        0,
      ),
  );

function valueOf({ name, kind }: Setting, text: string): string {
  if (name === 'dlq') return String(text !== 'nil' && text !== 'false');
  if (text === 'nil') return '';
  if (kind === 'flag') {
    if (text !== 'true' && text !== 'false') throw new Error('expected true or false');
    return text;
  }
  if (kind !== 'durations') return String(numberOf(text));
  const items = /^\[(.*)\](?:\.freeze)?$/.exec(text)?.[1]?.replace(/, *$/, '');
  if (!items?.trim()) throw new Error('expected a list such as [60, 10.minutes]');
  return items.split(',').map(numberOf).join(', ');
}

function dialectOf(statements: Statement[], current: Dialect): Dialect {
  const code = statements.map(({ text }) => text).join('\n');
  const assigned = statements.flatMap(({ text }) => /^@(\w+)/.exec(text)?.[1] ?? []);
  const isOnlyIn = (one: Dialect, other: Dialect) =>
    assigned.some((name) => namesOf(one).includes(name) && !namesOf(other).includes(name));
  if (/Resque::/.test(code) || isOnlyIn('resque-retry', 'eventq-sqs')) return 'resque-retry';
  if (/RabbitMq/i.test(code)) return 'eventq-rabbitmq';
  if (current.startsWith('eventq')) return current;
  return /EventQ/.test(code) || isOnlyIn('eventq-sqs', 'resque-retry') ? 'eventq-sqs' : 'resque-retry';
}

/** Reads the `@setting = value` lines of a resque-retry job or an eventq queue. */
export function readRubyClass(source: string, current: Dialect): Pasted {
  const statements = statementsOf(source);
  const dialect = dialectOf(statements, current);
  const values: Draft['values'] = {};
  const pasted: Pasted = { notUnderstood: [], notes: [] };
  for (const { line, text } of statements) {
    const remark = (why: string) => ({ line, text: text.slice(0, 200), why });
    const [, name, value = ''] = ASSIGNMENT.exec(text.slice(0, LONGEST_STATEMENT)) ?? [];
    const setting = formOf(dialect).settings.find((candidate) => candidate.name === name);
    if (!setting) {
      if (name && name !== 'queue' && name !== 'name')
        pasted.notUnderstood.push(remark(`not a timing setting of ${dialect}`));
      else if (!name && ANY_SETTING.test(text))
        pasted.notUnderstood.push(remark('only @setting = value lines are read'));
      continue;
    }
    try {
      if (text.length > LONGEST_STATEMENT) throw new Error('it is too long');
      const read = valueOf(setting, value);
      if (setting.name in values) pasted.notes.push(remark('set more than once; this line wins'));
      if (
        formOf(dialect).unit === 'ms' &&
        setting.kind === 'duration' &&
        HAS_UNIT.test(value) &&
        !/in_milliseconds|1_?000/.test(value)
      ) {
        pasted.notes.push(
          remark(`Ruby makes this ${read}, and eventq reads that as milliseconds; add .in_milliseconds`),
        );
      }
      values[setting.name] = read;
    } catch (error) {
      pasted.notUnderstood.push(remark(messageOf(error)));
    }
  }
  const usesLibraryList =
    statements.some(({ text }) => /^extend\b.*\bExponentialBackoff\b/.test(text)) &&
    !statements.some(({ text }) => text.includes('backoff_strategy'));
  if (usesLibraryList && dialect === 'resque-retry') values.backoff_strategy = RESQUE_RETRY_LIST;
  return Object.keys(values).length > 0 ? { ...pasted, draft: { dialect, values } } : pasted;
}
