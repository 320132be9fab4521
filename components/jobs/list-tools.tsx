import { ActionButtons } from '@/components/actions/action-buttons';
import { useMayAct } from '@/components/actions/intent';
import { buttonClass } from '@/components/ui/button';
import { useClock } from '@/components/ui/time';
import { searchOf } from '@/lib/client/api';
import { useSession } from '@/lib/client/hooks';
import type { Area } from '@/lib/contract/filter';
import { describeMatches, type UrlFilter } from './use-filter';

/** Exports and actions for everything that the filter matches. */
export function ListTools({ area, filter, which }: { area: Area; filter: UrlFilter; which?: string }) {
  const [{ basePath }, mayAct, clock] = [useSession(), useMayAct(), useClock()];
  return (
    <>
      {(['csv', 'ndjson'] as const).map((format) => (
        <a
          key={format}
          download
          aria-label={`Export as ${format.toUpperCase()}`}
          href={`${basePath}/api/export${searchOf({ ...filter, format })}`}
          className={buttonClass('quiet', true)}
        >
          {format.toUpperCase()}
        </a>
      ))}
      {mayAct(filter.server) && (
        <ActionButtons
          isForAll
          area={area}
          jobs={{ filter }}
          which={which ?? describeMatches(filter, clock)}
        />
      )}
    </>
  );
}
