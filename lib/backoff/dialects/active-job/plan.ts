import { applicable, bounded, noJitter, nthWait } from '../../arithmetic';
import type { Plan } from '../../types';
import type { ActiveJobSettings } from './settings';

export function planActiveJob({ attempts = 5, wait = 3, jitter = 0.15 }: ActiveJobSettings): Plan {
  const isProc = Array.isArray(wait);
  function waitMs(retry: number, random: number): number {
    if (Array.isArray(wait)) return bounded(Math.round(nthWait(wait, retry) * 1000));
    const [base, extra] = typeof wait === 'number' ? [Math.trunc(wait), 0] : [retry ** 4, 2];
    return bounded(Math.round((base + random * base * jitter + extra) * 1000));
  }

  return {
    retryCount: attempts === 'unlimited' ? Infinity : Math.max(0, attempts - 1),
    range: (retry) => ({ retry, minMs: waitMs(retry, 0), maxMs: waitMs(retry, 1) }),
    draw: (retry, random) => waitMs(retry, random()),
    finalWaitMs: 0,
    destination: 'the rule’s block, or else to the queue backend, where Sidekiq retries it further',
    warnings: (waits) =>
      applicable(
        [
          attempts === 0 || attempts === 1,
          'retries-off',
          'attempts counts the first run, so this never retries. Set it to 2 or more.',
        ],
        [
          wait === 'exponentially_longer',
          'renamed',
          'exponentially_longer is polynomial, and Rails 7.2 removed the name. From 7.1, write polynomially_longer.',
        ],
        [
          waits.length > 0 && (isProc || jitter === 0),
          'no-jitter',
          noJitter(isProc ? 'A proc gets none: add rand inside it.' : 'Set jitter to 0.3 or so.'),
        ],
      ),
  };
}
