import { applicable, bounded, noJitter } from '../../arithmetic';
import type { Plan } from '../../types';
import type { SqsRetrySettings } from './settings';

const LONGEST_HOP_MS = 900_000;

const GROWTH = {
  exponential: (retry: number) => 2 ** (retry - 1),
  linear: (retry: number) => retry,
  constant: () => 1,
};

export function planSqsRetry({ strategy, seed_delay, max_attempts }: SqsRetrySettings): Plan {
  const waitMs = (retry: number) => bounded(Math.round(seed_delay * GROWTH[strategy](retry) * 1000));
  const endless = max_attempts === 0;
  const finalWaitMs = endless ? 0 : waitMs(max_attempts);

  return {
    retryCount: endless ? Infinity : max_attempts - 1,
    range: (retry) => ({ retry, minMs: waitMs(retry), maxMs: waitMs(retry) }),
    draw: waitMs,
    finalWaitMs,
    destination: 'the dead-letter queue',
    warnings: (waits) =>
      applicable(
        [
          endless,
          'limit-zero',
          'max_attempts 0 means for ever here, though 0 means never in resque-retry. Use 1 for no retries.',
        ],
        [
          finalWaitMs > LONGEST_HOP_MS || waits.some((wait) => wait.maxMs > LONGEST_HOP_MS),
          'sqs-900-seconds',
          'SQS delays a message by at most 900 seconds, so a longer wait takes several hops through the queue. Lower seed_delay or max_attempts to avoid them.',
        ],
        [
          waits.length > 0,
          'no-jitter',
          noJitter('sqs-retry has no setting for it: limit how fast consumers read.'),
        ],
      ),
  };
}
