export interface ResqueRetrySettings {
  retry_limit?: number;
  retry_delay?: number;
  backoff_strategy?: number[];
  retry_delay_multiplicand_min?: number;
  retry_delay_multiplicand_max?: number;
}

export interface EventqSettings {
  allow_retry?: boolean;
  max_retry_attempts?: number;
  retry_delay?: number;
  allow_retry_back_off?: boolean;
  allow_exponential_back_off?: boolean;
  max_retry_delay?: number;
  retry_back_off_grace?: number;
  retry_back_off_weight?: number;
  retry_jitter_ratio?: number;
  max_receive_count?: number;
  /** Whether the SQS queue has a dead-letter queue. Giving `max_receive_count` implies one. */
  dlq?: boolean;
}

export interface BullmqSettings {
  attempts?: number;
  backoff?: number | { type: 'fixed' | 'exponential'; delay?: number; jitter?: number };
}

export interface SqsRetrySettings {
  strategy: 'exponential' | 'linear' | 'constant';
  seed_delay: number;
  max_attempts: number;
}

/** A library, and retry settings under that library's own names and units. */
export type Schedule =
  | { dialect: 'resque-retry'; settings: ResqueRetrySettings }
  | { dialect: 'eventq-sqs'; settings: EventqSettings }
  | { dialect: 'eventq-rabbitmq'; settings: EventqSettings }
  | { dialect: 'bullmq'; settings: BullmqSettings }
  | { dialect: 'sqs-retry'; settings: SqsRetrySettings };

export type Dialect = Schedule['dialect'];

/** Returns a number from 0 up to but not including 1, as `Math.random` does. */
export type Random = () => number;

export interface Warning {
  code: string;
  message: string;
}

export interface Wait {
  retry: number;
  minMs: number;
  maxMs: number;
}

export interface Preview {
  retries: Wait[];
  /** The totals cover the listed retries only. */
  totalMinMs: number;
  totalMaxMs: number;
  endless: boolean;
  /** True when the schedule has more retries than are listed. */
  truncated: boolean;
  /** Retries in all; null when endless. */
  retryCount: number | null;
  /** The wait between the last failure and `destination`. */
  finalWaitMs: number;
  /** Where a job goes once it has no retries left. */
  destination: string;
  warnings: Warning[];
}

/** A validated schedule, ready to answer for any retry. Retries count from 1. */
export interface Plan {
  /** Infinity when endless. */
  retryCount: number;
  range(retry: number): Wait;
  draw(retry: number, random: Random): number;
  finalWaitMs: number;
  destination: string;
  /** What is surprising about these settings in this library, given the waits that they yield. */
  warnings(waits: Wait[]): Warning[];
}
