import { applicable, bounded, noJitter, nthWait } from '../../arithmetic';
import type { Plan } from '../../types';
import type { NodeResqueSettings } from './settings';

export function planNodeResque({
  retryLimit = 1,
  retryDelay,
  backoffStrategy: list,
}: NodeResqueSettings): Plan {
  const waitMs = (retry: number) => bounded(Math.round(nthWait(list ?? (retryDelay || 5000), retry)));
  const retryCount = list?.length === 0 ? 0 : Math.max(0, retryLimit - 1);
  return {
    retryCount,
    range: (retry) => ({ retry, minMs: waitMs(retry), maxMs: waitMs(retry) }),
    draw: waitMs,
    finalWaitMs: 0,
    destination: "Resque's failed list",
    warnings: (waits) =>
      applicable(
        [
          retryLimit <= 1,
          'retries-off',
          'retryLimit counts the first run, unlike resque-retry’s, so this never retries. Set it to 2 or more.',
        ],
        [
          retryCount > 0 && (list?.length ?? 0) > retryCount,
          'list-too-long',
          `The list does not raise the limit, so its end is never used. Set retryLimit to ${(list?.length ?? 0) + 1}.`,
        ],
        [
          !list && retryDelay === 0,
          'zero-wait',
          'retryDelay 0 means the default, 5 seconds. Use backoffStrategy [0] for no wait.',
        ],
        [
          list !== undefined && retryDelay !== undefined,
          'delay-ignored',
          'retryDelay is ignored when backoffStrategy is set. Remove one of them.',
        ],
        [waits.length > 0, 'no-jitter', noJitter('node-resque has no setting for it: limit the workers.')],
      ),
  };
}
