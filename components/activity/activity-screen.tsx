'use client';

import Link from 'next/link';
import { ACTION_ENTRIES, ACTIONS, isAction } from '@/lib/contract/actions';
import { OperationButton, Outcome } from '@/components/actions/outcome';
import { Badge, type Tone } from '@/components/ui/badge';
import { ScreenHeading } from '@/components/ui/headings';
import { ActionsHeading, ListPanel } from '@/components/ui/list-panel';
import { Message } from '@/components/ui/states';
import { Time, useNow } from '@/components/ui/time';
import { useSteadyRows } from '@/components/ui/use-steady-rows';
import { searchOf } from '@/lib/client/api';
import { useList } from '@/lib/client/hooks';
import type { Operation } from '@/lib/contract/operations';

const TITLES: Record<string, string> = {
  ...Object.fromEntries(ACTIONS.map((action) => [action, ACTION_ENTRIES[action].words.button])),
  'save-policy': 'Save policy',
  'delete-policy': 'Delete policy',
};
const STATUS_TONES: Record<Operation['status'], Tone> = {
  running: 'accent',
  done: 'neutral',
  cancelled: 'warning',
  failed: 'danger',
};

export function ActivityScreen() {
  const list = useList('operations', {}, 1000);
  const steady = useSteadyRows(list, ({ id }) => id);
  const empty = (
    <Message title="Nothing has been done yet">
      Every queueing, discard, reschedule and policy change is listed here.
    </Message>
  );
  return (
    <>
      <ScreenHeading title="Activity" about="Who did what to how many jobs, newest first.">
        <Link className="link" prefetch={false} href="/dead?view=discarded">
          Discarded jobs
        </Link>
      </ScreenHeading>
      <ListPanel list={list} steady={steady} noun="operation" empty={empty}>
        <table className="data-table stacks" aria-label="Operations">
          <thead>
            <tr>
              <th className="w-46">When</th>
              <th className="w-36">Who</th>
              <th>What</th>
              <th className="w-24">Status</th>
              <th>Result</th>
              <ActionsHeading className="w-44" />
            </tr>
          </thead>
          <tbody>
            {steady.rows.map(({ key, item }) => (
              <OperationRow key={key} operation={item} />
            ))}
          </tbody>
        </table>
      </ListPanel>
    </>
  );
}

function OperationRow({ operation }: { operation: Operation }) {
  const { id, action, user, subject, status, done, startedAt, undoUntil } = operation;
  const now = useNow();
  return (
    <tr>
      <td>
        <Time time={startedAt} />
      </td>
      <td className="truncate">{user}</td>
      <td>
        <p className="font-medium">
          {TITLES[action] ?? action}
          {isAction(action) && ACTION_ENTRIES[action].settings?.permanent && !undoUntil && ', permanently'}
        </p>
        <p className="line-clamp-3 text-xs leading-5 text-muted wrap-anywhere">{subject}</p>
      </td>
      <td>
        <Badge tone={STATUS_TONES[status]}>{status}</Badge>
      </td>
      <td>
        <Outcome operation={operation} />
      </td>
      <td>
        <div className="flex items-center gap-3 min-[56rem]:justify-end">
          {done > 0 && Date.parse(undoUntil ?? '') > now && (
            <Link
              className="link text-xs"
              prefetch={false}
              href={`/dead${searchOf({ view: 'discarded', operation: id })}`}
            >
              Kept jobs
            </Link>
          )}
          <OperationButton operation={operation} />
        </div>
      </td>
    </tr>
  );
}
