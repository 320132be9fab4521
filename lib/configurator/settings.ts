import { EVENTQ_DEFAULTS } from '../backoff/dialects/eventq';
import type { Dialect } from '../backoff/types';

/** One field of a dialect's form. */
export type Setting = {
  /** The library's own name; dotted inside BullMQ's `backoff`. */
  name: string;
  help: string;
  /** What the library takes when it is left empty. */
  fallback?: string;
} & (
  { kind: 'number' | 'flag' } | { kind: 'duration' | 'durations' } | { kind: 'choice'; choices: string[] }
);

export interface DialectForm {
  title: string;
  /** The unit of a bare number. */
  unit: 'seconds' | 'ms';
  settings: Setting[];
}

function eventq(title: string, onSqs: boolean): DialectForm {
  const setting = (
    name: keyof typeof EVENTQ_DEFAULTS,
    kind: 'number' | 'flag' | 'duration',
    help: string,
  ): Setting => ({
    name,
    kind,
    help,
    fallback: String(EVENTQ_DEFAULTS[name]),
  });
  const forSqs: Setting[] = [
    setting(
      'max_receive_count',
      'number',
      'Deliveries after which SQS moves a message to the dead-letter queue.',
    ),
    {
      name: 'dlq',
      kind: 'choice',
      choices: ['', 'true', 'false'],
      help: 'Whether there is a dead-letter queue. Setting a receive count implies one.',
    },
  ];
  return {
    title,
    unit: 'ms',
    settings: [
      setting('allow_retry', 'flag', 'Retry at all.'),
      setting('allow_retry_back_off', 'flag', 'Let the wait grow with each retry.'),
      setting(
        'allow_exponential_back_off',
        'flag',
        'Double the wait, rather than add to it. Needs back off.',
      ),
      setting('max_retry_attempts', 'number', 'Retries after the first run.'),
      setting('retry_delay', 'duration', 'The first wait.'),
      setting('max_retry_delay', 'duration', 'The cap on a grown wait.'),
      setting('retry_back_off_grace', 'number', 'Retries before the wait starts to grow.'),
      setting(
        'retry_back_off_weight',
        'number',
        onSqs ? 'Multiplies each grown wait.' : 'Ignored on RabbitMQ.',
      ),
      setting('retry_jitter_ratio', 'number', 'Shortens each wait by up to this percentage, at random.'),
      ...(onSqs ? forSqs : []),
    ],
  };
}

export const FORMS: Record<Dialect, DialectForm> = {
  'resque-retry': {
    title: 'resque-retry',
    unit: 'seconds',
    settings: [
      {
        name: 'backoff_strategy',
        kind: 'durations',
        help: 'The wait before each retry; the last one repeats.',
      },
      {
        name: 'retry_limit',
        kind: 'number',
        help: 'Retries after the first run; -1 for ever. By default the list’s length, or 1.',
      },
      {
        name: 'retry_delay',
        kind: 'duration',
        fallback: '0',
        help: 'One fixed wait, used when there is no list.',
      },
      {
        name: 'retry_delay_multiplicand_min',
        kind: 'number',
        fallback: '1.0',
        help: 'The least random factor on a listed wait.',
      },
      {
        name: 'retry_delay_multiplicand_max',
        kind: 'number',
        fallback: '1.0',
        help: 'The greatest random factor on a listed wait.',
      },
    ],
  },
  'eventq-sqs': eventq('eventq on SQS', true),
  'eventq-rabbitmq': eventq('eventq on RabbitMQ', false),
  bullmq: {
    title: 'BullMQ',
    unit: 'ms',
    settings: [
      { name: 'attempts', kind: 'number', fallback: '1', help: 'Runs in all, counting the first.' },
      {
        name: 'backoff.type',
        kind: 'choice',
        choices: ['fixed', 'exponential'],
        help: 'The same wait each time, or doubling without a cap.',
      },
      { name: 'backoff.delay', kind: 'duration', fallback: '0', help: 'The first wait.' },
      {
        name: 'backoff.jitter',
        kind: 'number',
        fallback: '0',
        help: 'Shortens each wait by up to this fraction (0 to 1), at random.',
      },
    ],
  },
  'sqs-retry': {
    title: 'sqs-retry',
    unit: 'seconds',
    settings: [
      {
        name: 'strategy',
        kind: 'choice',
        choices: ['exponential', 'linear', 'constant'],
        help: 'Double the wait, add the seed to it, or keep it.',
      },
      { name: 'seed_delay', kind: 'duration', help: 'The first wait.' },
      { name: 'max_attempts', kind: 'number', help: 'Runs in all, counting the first; 0 for ever.' },
    ],
  },
};

export const bareMsOf = (dialect: Dialect): number => (FORMS[dialect].unit === 'ms' ? 1 : 1000);
