import { readFileSync } from 'node:fs';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { drawDelay, judgeOutage, parseSchedule, preview } from '.';
import { anySchedule } from '../testing/schedules';
import { seededRandom, simulateStorm } from './simulation';

const vectors = readFileSync('lib/testing/fixtures/vectors.jsonl', 'utf8')
  .trim()
  .split('\n')
  .map((line) => JSON.parse(line));
const ranges = (schedule) => preview(schedule).retries.map(({ minMs, maxMs }) => [minMs, maxMs]);
const codes = (dialect, settings) => preview({ dialect, settings }).warnings.map(({ code }) => code);

test('matches every delay that the real libraries computed', () => {
  expect(vectors).toHaveLength(209);
  for (const { delaysMs, fewestRetries = delaysMs.length, ...schedule } of vectors) {
    expect(ranges(schedule), JSON.stringify(schedule)).toEqual(delaysMs);
    expect(preview(schedule).window?.fewestRetries ?? delaysMs.length).toBe(fewestRetries);
  }
});

test.each([
  ['exponential', [5000, 10_000, 20_000], 40_000],
  ['linear', [5000, 10_000, 15_000], 20_000],
  ['constant', [5000, 5000, 5000], 5000],
])('sqs-retry %s waits one more step before the dead-letter queue', (strategy, waits, finalWaitMs) => {
  const result = preview({ dialect: 'sqs-retry', settings: { strategy, seed_delay: 5, max_attempts: 4 } });
  expect(result.retries.map((wait) => wait.maxMs)).toEqual(waits);
  expect(result.finalWaitMs).toBe(finalWaitMs);
});

test('an endless schedule previews 1,000 retries and says so', () => {
  const result = preview({ dialect: 'resque-retry', settings: { retry_limit: -1, retry_delay: 2 } });
  expect(result).toMatchObject({ endless: true, truncated: true, retryCount: null, totalMaxMs: 2_000_000 });
  expect(result.warnings.map(({ code }) => code)).toContain('truncated');
});

test('a dead-letter queue ends retries at the receive count', () => {
  const settings = { allow_retry: true, max_retry_attempts: 10, max_receive_count: 4 };
  expect(preview({ dialect: 'eventq-sqs', settings })).toMatchObject({
    retryCount: 3,
    destination: 'the dead-letter queue',
  });
  expect(preview({ dialect: 'eventq-sqs', settings: { ...settings, dlq: false } }).retryCount).toBe(10);
  expect(preview({ dialect: 'eventq-rabbitmq', settings }).retryCount).toBe(10);
});

test.each([
  ['resque-retry', { retry_dealy: 5 }, 'settings.retry_dealy: is not a known name'],
  ['resque-retry', { retry_delay: -1 }, 'settings.retry_delay: must be a number, 0 or more'],
  ['resque-retry', { retry_delay_multiplicand_min: 2 }, 'retry_delay_multiplicand_min: must not be above'],
  ['eventq-sqs', { retry_jitter_ratio: 101 }, 'retry_jitter_ratio: must be a percentage'],
  ['bullmq', { backoff: { type: 'fixed', jitter: 2 } }, 'backoff.jitter: must be a fraction'],
  ['bullmq', { backoff: { type: 'mine' } }, 'backoff.type: must be fixed or exponential'],
  ['bullmq', { backoff: { type: 'fixed', dealy: 1 } }, 'backoff.dealy'],
  ['sidekiq', { version: 5 }, 'version: must be 6, 7 or 8'],
  ['active-job', { wait: 'soon' }, 'wait: must be seconds'],
  ['resque-retry', { retry_exceptions: { 'not a class': 1 } }, 'retry_exceptions'],
  ['celery', {}, 'dialect: must be one of'],
])('%s %j is refused by name', (dialect, settings, message) => {
  expect(() => parseSchedule({ dialect, settings })).toThrow(message);
});

const on = { allow_retry: true };
test.each([
  ['cap-flattens', 'eventq-sqs', { ...on, allow_retry_back_off: true }, { max_retry_delay: 1e6 }],
  [
    'exponential-without-back-off',
    'eventq-sqs',
    { ...on, allow_exponential_back_off: true },
    { allow_retry_back_off: true },
  ],
  ['weight-ignored', 'eventq-rabbitmq', { ...on, retry_back_off_weight: 2 }, { retry_back_off_weight: 1 }],
  ['jitter-ignored', 'eventq-rabbitmq', { ...on, retry_jitter_ratio: 20 }, { allow_retry_back_off: true }],
  ['sub-second-wait', 'eventq-sqs', { ...on, retry_delay: 30 }, { retry_delay: 1000 }],
  [
    'sqs-12-hours',
    'eventq-sqs',
    { ...on, allow_retry_back_off: true, retry_delay: 1e7, max_retry_delay: 1e9 },
    { max_retry_delay: 4e7 },
  ],
  ['receive-count', 'eventq-sqs', { ...on, max_retry_attempts: 30 }, { max_receive_count: 31 }],
  [
    'sqs-900-seconds',
    'sqs-retry',
    { strategy: 'linear', seed_delay: 500, max_attempts: 3 },
    { seed_delay: 300 },
  ],
  ['limit-zero', 'sqs-retry', { strategy: 'linear', seed_delay: 5, max_attempts: 0 }, { max_attempts: 1 }],
  ['limit-zero', 'resque-retry', { retry_limit: 0 }, { retry_limit: -1 }],
  [
    'no-jitter',
    'bullmq',
    { attempts: 3, backoff: 100 },
    { backoff: { type: 'fixed', delay: 100, jitter: 0.3 } },
  ],
])('warns of %s in %s until it is cured', (code, dialect, settings, cure) => {
  expect(codes(dialect, settings)).toContain(code);
  expect(codes(dialect, { ...settings, ...cure })).not.toContain(code);
});

describe('for any settings', () => {
  const amount = fc.oneof(fc.nat(100_000), fc.double({ min: 0, max: Number.MAX_VALUE, noNaN: true }));
  const count = fc.oneof(fc.nat(12), fc.nat(3000));
  const eventq = fc.record({
    allow_retry: fc.constant(true),
    max_retry_attempts: count,
    retry_delay: amount,
    max_retry_delay: amount,
    allow_retry_back_off: fc.boolean(),
    allow_exponential_back_off: fc.boolean(),
    retry_back_off_grace: fc.nat(5),
    retry_back_off_weight: amount,
    retry_jitter_ratio: fc.nat(100),
  });
  const of = (dialect, settings) => fc.record({ dialect: fc.constant(dialect), settings });
  const schedules = fc.oneof(
    anySchedule,
    of('eventq-sqs', eventq),
    of('eventq-rabbitmq', eventq),
    of(
      'resque-retry',
      fc.record({
        retry_limit: fc.integer({ min: -1, max: 20 }),
        backoff_strategy: fc.array(amount, { minLength: 1 }),
        retry_delay_multiplicand_min: fc.double({ min: 0, max: 1, noNaN: true }),
        retry_delay_multiplicand_max: fc.double({ min: 1, max: 9, noNaN: true }),
      }),
    ),
    of(
      'bullmq',
      fc.record({
        attempts: count,
        backoff: fc.record({
          type: fc.constantFrom('fixed', 'exponential'),
          delay: amount,
          jitter: fc.double({ min: 0, max: 1, noNaN: true }),
        }),
      }),
    ),
    of(
      'sqs-retry',
      fc.record({
        strategy: fc.constantFrom('exponential', 'linear', 'constant'),
        seed_delay: amount,
        max_attempts: count,
      }),
    ),
  );
  const holds = (property) => fc.assert(property, { seed: 7, numRuns: 400 });

  test('waits and totals are ordered safe integers', () => {
    holds(
      fc.property(schedules, (schedule) => {
        const { retries, totalMinMs, totalMaxMs } = preview(schedule);
        const pairs = [...retries, { minMs: totalMinMs, maxMs: totalMaxMs }];
        expect(
          pairs.filter(({ minMs, maxMs }) => !(Number.isSafeInteger(maxMs) && minMs >= 0 && minMs <= maxMs)),
        ).toEqual([]);
      }),
    );
  });

  test('a drawn delay lies in the previewed range, and is null past the limit', () => {
    holds(
      fc.property(schedules, fc.integer(), (schedule, seed) => {
        const { retries, retryCount } = preview(schedule);
        const random = seededRandom(seed);
        for (const { retry, minMs, maxMs } of retries.slice(0, 15)) {
          const delay = drawDelay(schedule, retry, random);
          expect(delay >= minMs && delay <= maxMs).toBe(true);
        }
        if (retryCount !== null) expect(drawDelay(schedule, retryCount + 1, random)).toBeNull();
      }),
    );
  });
});

test.each([
  [25_000, 'certain', { minMs: 0, maxMs: 20_000 }],
  [45_000, 'maybe', { minMs: 0, maxMs: 15_000 }],
  [61_000, 'never', null],
])('three waits of 10 to 20 s against an outage of %i ms: %s', (outageMs, survives, afterRecovery) => {
  const settings = { backoff_strategy: [10, 10, 10], retry_delay_multiplicand_max: 2 };
  expect(judgeOutage({ dialect: 'resque-retry', settings }, outageMs)).toEqual({ survives, afterRecovery });
});

test('an exact schedule runs at an exact time after recovery, also past the previewed retries', () => {
  const schedule = { dialect: 'resque-retry', settings: { retry_limit: 5000, retry_delay: 7 } };
  expect(judgeOutage(schedule, 14_001_000)).toEqual({
    survives: 'certain',
    afterRecovery: { minMs: 6000, maxMs: 6000 },
  });
});

describe('storm simulation', () => {
  const schedule = {
    dialect: 'bullmq',
    settings: { attempts: 4, backoff: { type: 'fixed', delay: 60_000, jitter: 0.5 } },
  };
  const storm = { jobs: 1000, capacity: 100, seed: 1 };

  test('without jitter each wave gets one second of capacity', () => {
    expect(simulateStorm(schedule, storm, 'none')).toMatchObject({
      peakLoad: 1000,
      successes: 300,
      giveUps: 700,
      drainSeconds: 179,
    });
  });

  test('jitter spreads the load, the same way for the same seed', () => {
    const result = simulateStorm(schedule, storm, 'own');
    expect(result.successes).toBe(1000);
    expect(result.peakLoad).toBeLessThan(100);
    expect(simulateStorm(schedule, storm, 'own')).toEqual(result);
    expect(simulateStorm(schedule, { ...storm, seed: 2 }, 'own')).not.toEqual(result);
  });
});
