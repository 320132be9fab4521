import { applicable, bounded, noJitter, nthWait } from '../../arithmetic';
import type { Plan } from '../../types';
import type { ResqueRetrySettings } from './settings';

export function planResqueRetry(settings: ResqueRetrySettings): Plan {
  const list = settings.backoff_strategy;
  const byException = settings.retry_exceptions && new Map(Object.entries(settings.retry_exceptions));
  const raised = settings.exception ?? [...(byException?.keys() ?? [])][0] ?? '';
  // Of Ruby's hierarchy, only these two ancestors of every error are known here.
  const listed =
    byException?.get(raised) ?? byException?.get('StandardError') ?? byException?.get('Exception');
  const isUnlisted = byException !== undefined && listed === undefined;
  const longestList = [...(byException?.values() ?? [])].reduce<number>(
    (most, waits) => Math.max(most, [waits].flat().length),
    1,
  );
  const limit = settings.retry_limit ?? list?.length ?? longestList;
  const { retry_delay_multiplicand_min: low = 1, retry_delay_multiplicand_max: high = 1 } = settings;

  const waitMs = (retry: number, factor: number) => {
    const seconds = list
      ? nthWait(list, retry) * factor
      : nthWait(listed ?? settings.retry_delay ?? 0, retry);
    return bounded(Math.trunc(seconds) * 1000);
  };

  return {
    retryCount: isUnlisted ? 0 : limit < 0 ? Infinity : limit,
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
          (list ?? byException) !== undefined && settings.retry_delay !== undefined,
          'delay-ignored',
          `retry_delay is ignored when ${list ? 'backoff_strategy' : 'retry_exceptions'} is set. Remove one of them.`,
        ],
        [
          isUnlisted,
          'exception-unlisted',
          'An exception that retry_exceptions does not list gets no retry. If it is a subclass of a listed one, name that.',
        ],
        [
          list !== undefined && byException !== undefined,
          'exception-waits-ignored',
          'With backoff_strategy, retry_exceptions only says which classes retry, and its waits are ignored.',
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
