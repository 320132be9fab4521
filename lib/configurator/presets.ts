import type { Dialect } from '../backoff/types';
import type { Draft } from './draft';

type Presets = Record<string, Draft['values']>;

/** What ExponentialBackoff uses when a class sets no list. */
export const RESQUE_RETRY_LIST = '0, 60, 600, 3600, 10800, 21600';

const FIXED = { allow_retry: 'true', max_retry_attempts: '5', retry_delay: '20 s' };
const INCREMENTAL = { ...FIXED, allow_retry_back_off: 'true', max_retry_delay: '1 h' };
const EXPONENTIAL = { ...INCREMENTAL, allow_exponential_back_off: 'true' };
const EVENTQ: Presets = {
  Exponential: EXPONENTIAL,
  Incremental: INCREMENTAL,
  Fixed: FIXED,
  'Exponential with jitter': { ...EXPONENTIAL, max_retry_attempts: '10', retry_jitter_ratio: '50' },
  'Back off with the library’s defaults': { allow_retry: 'true', allow_retry_back_off: 'true' },
};

/** Each dialect's first three are its exponential, incremental or jittered, and fixed schedules, in that order. */
export const PRESETS: Record<Dialect, Presets> = {
  'resque-retry': {
    Exponential: { backoff_strategy: '30s, 1m, 2m, 4m, 8m, 16m', retry_delay_multiplicand_max: '1.5' },
    Incremental: { backoff_strategy: '1m, 2m, 3m, 4m, 5m, 6m' },
    Fixed: { retry_limit: '6', retry_delay: '1 min' },
    'The library’s backoff list': { backoff_strategy: RESQUE_RETRY_LIST },
    'Hourly for ever': {
      retry_limit: '-1',
      backoff_strategy: '1m, 10m, 1h',
      retry_delay_multiplicand_min: '0.5',
    },
  },
  'eventq-sqs': EVENTQ,
  'eventq-rabbitmq': EVENTQ,
  bullmq: {
    Exponential: { attempts: '7', 'backoff.type': 'exponential', 'backoff.delay': '10 s' },
    'Exponential with jitter': {
      attempts: '7',
      'backoff.type': 'exponential',
      'backoff.delay': '10 s',
      'backoff.jitter': '0.5',
    },
    Fixed: { attempts: '7', 'backoff.type': 'fixed', 'backoff.delay': '1 min' },
  },
  'sqs-retry': {
    Exponential: { strategy: 'exponential', seed_delay: '5', max_attempts: '6' },
    Incremental: { strategy: 'linear', seed_delay: '30', max_attempts: '6' },
    Fixed: { strategy: 'constant', seed_delay: '60', max_attempts: '6' },
  },
};

export const presetAt = (dialect: Dialect, index: number): Draft => ({
  dialect,
  values: Object.values(PRESETS[dialect])[index] ?? {},
});

export const presetNameOf = ({ dialect, values }: Draft): string | undefined =>
  Object.entries(PRESETS[dialect]).find(
    ([, preset]) => JSON.stringify(preset) === JSON.stringify(values),
  )?.[0];
