import { applicable, bounded, integerBetween, noJitter, wholeSeconds } from '../../arithmetic';
import type { Plan, Wait } from '../../types';
import type { EventqSettings } from './settings';

const SQS_LONGEST_MS = 12 * 3_600_000;

export const EVENTQ_DEFAULTS = {
  allow_retry: false,
  max_retry_attempts: 5,
  retry_delay: 30_000,
  allow_retry_back_off: false,
  allow_exponential_back_off: false,
  max_retry_delay: 5000,
  retry_back_off_grace: 0,
  retry_back_off_weight: 1,
  retry_jitter_ratio: 0,
  max_receive_count: 30,
};

export function planEventq(given: EventqSettings, broker: 'sqs' | 'rabbitmq'): Plan {
  const setting = <Name extends keyof typeof EVENTQ_DEFAULTS>(name: Name) =>
    given[name] ?? EVENTQ_DEFAULTS[name];
  const onSqs = broker === 'sqs';
  const [delay, cap, grace] = [
    setting('retry_delay'),
    setting('max_retry_delay'),
    setting('retry_back_off_grace'),
  ];
  const backsOff = setting('allow_retry_back_off');
  const jitter = onSqs || backsOff ? setting('retry_jitter_ratio') : 0;
  const wanted = setting('allow_retry') ? setting('max_retry_attempts') : 0;
  const redeliveries = setting('max_receive_count') - 1;
  const deadLetters = onSqs && (given.dlq ?? given.max_receive_count !== undefined);

  const grows = (retry: number) => backsOff && (!onSqs || retry > grace);
  const uncapped = (retry: number) => {
    const step = Math.max(1, retry - grace);
    const growth = setting('allow_exponential_back_off') ? 2 ** (step - 1) : step;
    return bounded(delay * (onSqs ? setting('retry_back_off_weight') : 1) * growth);
  };
  const beforeJitter = (retry: number) =>
    Math.trunc(
      grows(retry) ? Math.min(uncapped(retry), cap, onSqs ? SQS_LONGEST_MS : Infinity) : bounded(delay),
    );
  const least = (retry: number) => Math.trunc(beforeJitter(retry) * (1 - jitter / 100));
  const asDelivered = (ms: number) => (onSqs ? wholeSeconds(ms) : ms);

  const warnings = (waits: Wait[]) => {
    const anyWait = (holds: (retry: number) => boolean) => waits.some(({ retry }) => holds(retry));
    return applicable(
      [
        !setting('allow_retry'),
        'retries-off',
        'allow_retry is false, so nothing is retried. Set it to true.',
      ],
      [
        anyWait((retry) => grows(retry) && uncapped(retry) > cap),
        'cap-flattens',
        `max_retry_delay (${cap} ms) flattens the backoff: no grown wait gets past it. Raise it to let waits keep growing.`,
      ],
      [
        setting('allow_exponential_back_off') && !backsOff,
        'exponential-without-back-off',
        'allow_exponential_back_off does nothing on its own. Set allow_retry_back_off to true as well.',
      ],
      [
        !onSqs && setting('retry_back_off_weight') !== 1,
        'weight-ignored',
        'retry_back_off_weight is ignored on RabbitMQ. Multiply retry_delay by it instead.',
      ],
      [
        jitter !== setting('retry_jitter_ratio'),
        'jitter-ignored',
        'On RabbitMQ, retry_jitter_ratio is ignored while back off is off. Set allow_retry_back_off to true, with max_retry_delay equal to retry_delay for a fixed wait.',
      ],
      [
        onSqs && anyWait((retry) => beforeJitter(retry) > 0 && least(retry) < 1000),
        'sub-second-wait',
        'SQS counts whole seconds, so a wait under one second becomes 0. retry_delay is in milliseconds: raise it, or lower the jitter.',
      ],
      [
        onSqs && anyWait((retry) => (grows(retry) ? Math.min(uncapped(retry), cap) : delay) > SQS_LONGEST_MS),
        'sqs-12-hours',
        'SQS hides a message for at most 12 hours. Keep waits below that, and add retries to cover more time.',
      ],
      [
        onSqs && wanted > redeliveries && given.dlq !== false,
        'receive-count',
        `With a dead-letter queue, max_receive_count ends retries early: after ${redeliveries} of ${wanted}. Raise it to ${wanted + 1}.`,
      ],
      [
        setting('allow_retry') && wanted === 0,
        'limit-zero',
        'max_retry_attempts 0 means never here, though 0 means for ever in sqs-retry. Set the number of retries you want.',
      ],
      [
        waits.length > 0 && setting('retry_jitter_ratio') === 0,
        'no-jitter',
        noJitter('Set retry_jitter_ratio to 30 or so.'),
      ],
    );
  };

  const leavesEarly = deadLetters && wanted > redeliveries;
  return {
    retryCount: leavesEarly ? redeliveries : wanted,
    range: (retry) => ({ retry, minMs: asDelivered(least(retry)), maxMs: asDelivered(beforeJitter(retry)) }),
    draw: (retry, random) => asDelivered(integerBetween(least(retry), beforeJitter(retry), random)),
    finalWaitMs: 0,
    destination: leavesEarly ? 'the dead-letter queue' : "the worker's on_retry_exceeded callback",
    warnings,
  };
}
