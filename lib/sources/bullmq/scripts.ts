import type { Action } from '../../api/operations';
import { type Script, script } from '../../redis/script';
import { PURGE } from '../trash';
import discard from './lua/discard.lua';
import queueNow from './lua/queue-now.lua';
import reschedule from './lua/reschedule.lua';
import restore from './lua/restore.lua';

export const SCRIPTS: Record<Action, Script> = {
  'queue-now': script(queueNow),
  reschedule: script(reschedule),
  discard: script(discard),
  restore: script(restore),
  purge: PURGE,
};
