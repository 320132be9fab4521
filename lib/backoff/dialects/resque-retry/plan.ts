import { applicable, bounded, noJitter } from '../../arithmetic';
import type { Plan } from '../../types';
import type { ResqueRetrySettings } from './settings';

export function planResqueRetry(settings: ResqueRetrySettings): Plan {
  const list = settings.backoff_strategy;
  const limit = settings.retry_limit ?? list?.length ?? 1;
  const { retry_delay_multiplicand_min: low = 1, retry_delay_multiplicand_max: high = 1 } = settings;

  const waitMs = (retry: number, factor: number) => {
    const seconds = list
      ? (list[Math.min(retry, list.length) - 1] ?? 0) * factor
      : (settings.retry_delay ?? 0);
    return bounded(Math.trunc(seconds) * 1000);
  };

  return {
    retryCount: limit < 0 ? Infinity : limit,
    range: (retry) => ({ retry, minMs: waitMs(retry, low), maxMs: waitMs(retry, high) }),
    draw: (retry, random) => waitMs(retry, Math.min(high, low + random() * (high - low))),
    finalWaitMs: 0,
    destination: "Resque's failed list",
    warnings: (waits) =>
      applicable(
        [
          limit === 0,
          'limit-zero',
          'retry_limit 0 means never since resque-retry 0.2.0, and for ever before it. Use -1 to retry for ever.',
        ],
        [
          waits.some((wait) => wait.minMs === 0),
          'zero-wait',
          'A wait of 0 skips the scheduler, so that retry never shows as pending. Use at least 1 second to see it.',
        ],
        [
          list !== undefined && settings.retry_delay !== undefined,
          'delay-ignored',
          'retry_delay is ignored when backoff_strategy is set. Remove one of them.',
        ],
        [
          !list && (low !== 1 || high !== 1),
          'multiplicand-ignored',
          'The multiplicands only apply to backoff_strategy. Put the delay in a list of one to get jitter.',
        ],
        [
          waits.length > 0 && (!list || low === high),
          'no-jitter',
          noJitter('With backoff_strategy, set retry_delay_multiplicand_max to 1.5 or so.'),
        ],
      ),
  };
}
