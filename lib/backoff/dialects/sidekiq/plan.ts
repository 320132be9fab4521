import { applicable, bounded, integerBetween, nthWait } from '../../arithmetic';
import type { Plan } from '../../types';
import type { SidekiqSettings } from './settings';

export const DEFAULT_MAX_RETRIES = 25;

export function planSidekiq(settings: SidekiqSettings): Plan {
  const { version = 8, retry = true, max_retries = DEFAULT_MAX_RETRIES, sidekiq_retry_in = 0 } = settings;
  const window = version === 6 || retry === false ? undefined : settings.retry_for;
  const own = (n: number) => Math.trunc(nthWait(sidekiq_retry_in, n));
  const least = (n: number) => own(n) || (n - 1) ** 4 + 15;
  const greatest = (n: number) => least(n) + (version === 8 ? 10 * n - 1 : 9 * n);
  const counted = retry === true ? max_retries : Number(retry);
  const limit = window !== undefined && version === 8 ? Infinity : counted;

  function retriesWith(wait: (n: number) => number): number {
    if (window === undefined) return limit;
    // A window of 0 has passed by the time that Sidekiq looks at it.
    if (window === 0) return 0;
    const steadyFrom = wait === least && own(Infinity) > 0 ? [sidekiq_retry_in].flat().length : Infinity;
    let [n, elapsed] = [0, 0];
    while (n < limit && elapsed <= window) {
      if (n >= steadyFrom) return Math.min(limit, n + 1 + Math.floor((window - elapsed) / wait(n)));
      elapsed += wait(++n);
    }
    return n;
  }

  const [retryCount, fewestRetries] = [retriesWith(least), retriesWith(greatest)];
  return {
    retryCount,
    ...(window !== undefined && fewestRetries < limit && { window: { ms: window * 1000, fewestRetries } }),
    range: (n) => ({ retry: n, minMs: bounded(least(n) * 1000), maxMs: bounded(greatest(n) * 1000) }),
    draw: (n, random) =>
      bounded(
        1000 *
          (version === 8
            ? integerBetween(least(n), greatest(n), random)
            : least(n) + n * integerBetween(0, 9, random)),
      ),
    finalWaitMs: 0,
    destination: retry === false ? 'no set: Sidekiq drops it' : "Sidekiq's dead set",
    warnings: (waits) =>
      applicable(
        [
          retry === false,
          'retries-off',
          'With retry: false a failed job is gone. Use retry: 0 to keep it in the dead set.',
        ],
        [
          version === 6 && settings.retry_for !== undefined,
          'window-ignored',
          'Sidekiq 6 ignores retry_for. Set retry to a number instead.',
        ],
        [
          limit === Infinity && typeof retry === 'number',
          'limit-ignored',
          'From Sidekiq 8.1, retry_for alone decides, and the number in retry is ignored. On 8.0, choose version 7.',
        ],
        [
          settings.sidekiq_retry_in !== undefined && waits.some(({ retry: n }) => own(n) === 0),
          'zero-wait',
          'Where sidekiq_retry_in gives less than a second, Sidekiq uses its own formula. Return 1 or more.',
        ],
      ),
  };
}
