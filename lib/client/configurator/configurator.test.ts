import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { preview } from '../../backoff';
import { DIALECTS } from '../../backoff/dialects/registry';
import { parseDuration, parseDurations } from '../../util/duration';
import { formatDuration } from '../../util/format';
import { codeOf, csvOf, summaryOf } from './describe';
import { decodeDrafts, draftOf, encodeDrafts, readDraft } from './draft';
import { formOf } from './forms';
import { readRubyClass } from './ruby-class';
import { compareStorms } from './storm-series';

describe('durations', () => {
  test.each([
    ['90', 90],
    ['20_000', 20_000],
    ['1.5h', 5400],
    ['10 min', 600],
    [' 1H 30m ', 5400],
    ['250ms', 0.25],
    ['1.1 h', 3960],
    ['5.minutes', 300],
    ['２\u00a0d', 172_800],
  ])('%j is %d seconds', (text, seconds) => expect(parseDuration(text, 1000)).toBe(seconds));

  test.each([
    ['-5', /negative/],
    ['1,5', /commas/],
    ['20 000', /not a duration/],
    ['3 fortnights', /fortnights/],
    ['1e999', /too long/],
    ['', /not a duration/],
  ])('%j is refused', (text, message) => expect(() => parseDuration(text, 1000)).toThrow(message));

  test.each(['0, 60, 600, 5400', '0 60 10 min 1h30m', '[0,1m,600,1.5 h,]', '0;60\t600\n5_400'])(
    '%j is a list',
    (text) => {
      expect(parseDurations(text, 1000)).toEqual([0, 60, 600, 5400]);
    },
  );

  test('a thousands comma in a list is not taken for two waits', () => {
    expect(() => parseDurations('60, 1,000', 1000)).toThrow(/1_000/);
  });

  test.each([
    [0, '0 s'],
    [750, '750 ms'],
    [4999, '4.999 s'],
    [599_999, '10 min'],
    [90_061_000, '1 d 1 h 1 min'],
  ])('%d ms shows as %s', (ms, text) => {
    expect(formatDuration(ms)).toBe(text);
  });
});

const PRESET_DRAFTS = DIALECTS.flatMap((dialect) =>
  Object.values(formOf(dialect).presets).map((values) => ({ dialect, values })),
);

test.each(PRESET_DRAFTS)(
  'the preset %# of $dialect survives a link, the form, and its own Ruby code',
  (draft) => {
    const { schedule } = readDraft(decodeDrafts(encodeDrafts([draft]))[0]);
    expect(preview(schedule).retries.length).toBeGreaterThan(0);
    expect(readDraft(draftOf(schedule)).schedule).toEqual(schedule);
    if (/resque|eventq/.test(draft.dialect))
      expect(readDraft(readRubyClass(codeOf(schedule), draft.dialect).draft).schedule).toEqual(schedule);
  },
);

test('each wrong field gets its own message', () => {
  const { schedule, errors } = readDraft({
    dialect: 'bullmq',
    values: { attempts: '2.5', 'backoff.delay': 'soon', 'backoff.jitter': '30' },
  });
  expect([schedule, Object.keys(errors).sort()]).toEqual([
    undefined,
    ['attempts', 'backoff.delay', 'backoff.jitter'],
  ]);
});

test('the summary and the CSV', () => {
  const result = preview({
    dialect: 'sqs-retry',
    settings: { strategy: 'exponential', seed_delay: 5, max_attempts: 4 },
  });
  expect(summaryOf(result)).toBe(
    '3 retries; the job gives up 35 s after its first failure, and 40 s later goes to the dead-letter queue.',
  );
  expect(csvOf(result).split('\r\n').slice(2)).toEqual([
    '2,10000,10000,15000,15000',
    '3,20000,20000,35000,35000',
    '',
  ]);
});

test('a storm is repeatable, and jitter lowers its peak', () => {
  const run = () =>
    compareStorms(
      { dialect: 'bullmq', settings: { attempts: 5, backoff: 60_000 } },
      { jobs: 2000, capacity: 50, seed: 1 },
    );
  const { without, withJitter, isJitterAdded } = run();
  expect([isJitterAdded, without.peakLoad, without.successes, without.giveUps]).toEqual([
    true,
    2000,
    200,
    1800,
  ]);
  expect(withJitter.peakLoad).toBeLessThan(200);
  expect(run().withJitter).toEqual(withJitter);
});

describe('pasted Ruby', () => {
  const JOB = `class Deliver # it's urgent
  extend Resque::Plugins::ExponentialBackoff
  @queue = :mail
  # @retry_limit = 99
=begin
  @retry_limit = 98
=end
  @retry_limit = 20_000; @retry_delay_multiplicand_max = 1.5
  @backoff_strategy = [
    30.seconds, # soon
    5.minutes,
    2 * 60 * 60,
  ].freeze
end`;
  const values = {
    retry_limit: '20000',
    retry_delay_multiplicand_max: '1.5',
    backoff_strategy: '30, 300, 7200',
  };

  test.each([
    ['as written', JOB],
    ['with Windows line ends and a byte-order mark', `\ufeff${JOB.replaceAll('\n', '\r\n')}`],
    ['with old Mac line ends', JOB.replaceAll('\n', '\r')],
    ['copied from a web page', JOB.replaceAll(' ', '\u00a0')],
  ])('a job class, %s', (_, source) => {
    expect(readRubyClass(source, 'bullmq')).toEqual({
      draft: { dialect: 'resque-retry', values },
      notUnderstood: [],
      notes: [],
    });
  });

  test('what cannot be read is listed by line, and never guessed', () => {
    const lines = [
      '@retry_limit = ENV.fetch("N")',
      '@retry_delay = 5 if slow?',
      '@retry_delay = 010',
      'def self.retry_limit',
      '@retry_limt = 3',
      '@backoff_strategy = [1,',
      '@retry_limit = 4',
    ];
    const { draft, notUnderstood } = readRubyClass(lines.join('\n'), 'resque-retry');
    expect([draft.values, notUnderstood.map(({ line }) => line)]).toEqual([
      { retry_limit: '4' },
      [1, 2, 3, 4, 5, 6],
    ]);
  });

  test('an eventq queue is recognised, and minutes in a millisecond setting are pointed out', () => {
    const { draft, notes } = readRubyClass(
      '@allow_retry = true\n@retry_delay = 5.minutes\n@max_retry_delay = 1.hour.in_milliseconds',
      'resque-retry',
    );
    expect(draft).toEqual({
      dialect: 'eventq-sqs',
      values: { allow_retry: 'true', retry_delay: '300', max_retry_delay: '3600000' },
    });
    expect(notes).toMatchObject([{ line: 2, why: expect.stringContaining('milliseconds') }]);
  });

  test("ExponentialBackoff without a list takes the library's", () => {
    expect(readRubyClass('extend Resque::Plugins::ExponentialBackoff', 'bullmq').draft.values).toEqual({
      backoff_strategy: '0, 60, 600, 3600, 10800, 21600',
    });
  });

  test('any text gives a result or remarks, never an exception', () => {
    const piece = fc.constantFrom(
      '@retry_delay',
      '@backoff_strategy',
      ' = ',
      '[',
      ']',
      '\n',
      '"',
      '#',
      '1',
      '_',
      '.minutes',
      ',',
      '*',
      '=begin',
    );
    const property = fc.property(fc.array(piece, { maxLength: 30 }), (pieces) => {
      const { draft } = readRubyClass(pieces.join(''), 'resque-retry');
      expect(JSON.stringify(draft ?? '')).not.toMatch(/NaN|undefined/);
    });
    fc.assert(property, { seed: 1, numRuns: 500 });
  });
});
