import { Button } from '@/components/ui/button';
import { areaOf } from '@/lib/api/filter';
import type { Job } from '@/lib/api/jobs';
import type { Area } from '@/lib/sources/source';
import { type Intent, useAct, VERBS } from './intent';

const OFFERED: Record<Area, Intent['verb'][]> = {
  pending: ['queue-now', 'reschedule', 'discard'],
  dead: ['queue-now', 'discard'],
  discarded: ['restore', 'purge'],
};
const FOR_ALL: Record<Intent['verb'], string> = {
  'queue-now': 'Queue all now',
  reschedule: 'Reschedule all',
  discard: 'Discard all',
  restore: 'Restore all',
  purge: 'Delete all for good',
};

interface ActionButtonsProps extends Omit<Intent, 'verb'> {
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
      {OFFERED[area].map((verb) => (
        // After the first half of a double click, the next row has slid under the pointer.
        <Button
          key={verb}
          small
          look={look}
          disabled={disabled}
          onClick={({ detail }) => detail < 2 && act({ verb, area, ...intent })}
        >
          {(isForAll ? FOR_ALL : VERBS)[verb]}
        </Button>
      ))}
    </div>
  );
}

export const aboutJob = ({ id, name, queue, state }: Job) => ({
  area: areaOf(state),
  target: { ids: [id] },
  which: `${name?.slice(0, 200) ?? 'An unreadable job'}${queue ? ` in the queue ${queue.slice(0, 200)}` : ''}.`,
});
