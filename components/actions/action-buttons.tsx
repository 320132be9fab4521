import { Button } from '@/components/ui/button';
import { type Area, areaOf } from '@/lib/contract/filter';
import type { Job } from '@/lib/contract/jobs';
import { type Intent, useAct } from './intent';
import { ACTION_ENTRIES, ACTIONS } from '@/lib/contract/actions';

interface ActionButtonsProps extends Omit<Intent, 'action'> {
  area: Area;
  look?: 'plain' | 'quiet';
  isForAll?: boolean;
  disabled?: boolean;
}

export function ActionButtons({ area, look, isForAll, disabled, ...intent }: ActionButtonsProps) {
  const act = useAct();
  return (
    <div
      className={
        look === 'quiet' ? '-ml-2 flex min-[56rem]:-my-1 min-[56rem]:justify-end' : 'flex flex-wrap gap-2'
      }
    >
      {ACTIONS.filter((action) => ACTION_ENTRIES[action].areas.includes(area)).map((action) => (
        // After the first half of a double click, the next row has slid under the pointer.
        <Button
          key={action}
          small
          look={look}
          disabled={disabled}
          onClick={({ detail }) => detail < 2 && act({ action, area, ...intent })}
        >
          {ACTION_ENTRIES[action].words[isForAll ? 'buttonForAll' : 'button']}
        </Button>
      ))}
    </div>
  );
}

export const aboutJob = ({ id, name, queue, state }: Job) => ({
  area: areaOf(state),
  jobs: { ids: [id] },
  which: `${name?.slice(0, 200) ?? 'An unreadable job'}${queue ? ` in the queue ${queue.slice(0, 200)}` : ''}.`,
});
