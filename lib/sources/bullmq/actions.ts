import type { Action } from '../../contract/actions';
import type { Area } from '../../contract/filter';
import { type Script, script } from '../../redis/script';
import type { Outcome, Task } from '../adapter';
import { trashKeyOf } from '../shared/ids';
import { PURGE } from '../shared/trash';
import discard from './lua/discard.lua';
import queueNow from './lua/queue-now.lua';
import reschedule from './lua/reschedule.lua';
import restore from './lua/restore.lua';

interface BullmqAction {
  script: Script;
  /** The fields that the script takes for a job, beside those in lua/jobs.lua. */
  fieldsOf?(task: Task, area: Area): object;
  /** A job with this outcome is tried again after the operation's other jobs. */
  postpones?: Outcome;
}

export const BULLMQ_ACTIONS: Record<Action, BullmqAction> = {
  // A failed parent can be queued once its failed children have been.
  'queue-now': { script: script(queueNow), postpones: 'in-flow' },
  reschedule: { script: script(reschedule), fieldsOf: ({ dueAt }) => ({ dueAt }) },
  discard: { script: script(discard), fieldsOf: ({ entry }, area) => ({ name: trashKeyOf(area, entry) }) },
  restore: { script: script(restore) },
  purge: { script: PURGE },
};
