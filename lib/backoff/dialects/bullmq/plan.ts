import { applicable, bounded, noJitter } from '../../arithmetic';
import type { Plan } from '../../types';
import type { BullmqSettings } from './settings';

const HIGHEST_RANDOM = 1 - 1e-12;

export function planBullmq({ attempts = 1, backoff = 0 }: BullmqSettings): Plan {
  const {
    type,
    delay = 0,
    jitter = 0,
  } = typeof backoff === 'number' ? { type: 'fixed', delay: backoff } : backoff;

  const waitMs = (retry: number, random: number) => {
    const full = bounded(type === 'fixed' ? delay : Math.round(2 ** (retry - 1) * delay));
    return bounded(Math.floor(random * full * jitter + full * (1 - jitter)));
  };

  return {
    retryCount: Math.max(0, attempts - 1),
    range: (retry) => ({ retry, minMs: waitMs(retry, 0), maxMs: waitMs(retry, HIGHEST_RANDOM) }),
    draw: (retry, random) => waitMs(retry, Math.min(random(), HIGHEST_RANDOM)),
    finalWaitMs: 0,
    destination: "BullMQ's failed set",
    warnings: (waits) =>
      applicable(
        [
          attempts === 0,
          'limit-zero',
          'attempts 0 means one run and no retry here, though 0 means for ever in sqs-retry. Set it to 2 or more.',
        ],
        [
          attempts === 1,
          'retries-off',
          'attempts counts the first run, so 1 never retries. Set it to 2 or more.',
        ],
        [
          waits.length > 0 && delay === 0,
          'zero-wait',
          'With no delay, every retry runs at once and never shows as pending. Set backoff.delay.',
        ],
        [waits.length > 0 && jitter === 0, 'no-jitter', noJitter('Set backoff.jitter to 0.3 or so.')],
      ),
  };
}
