import type { Action } from '../../contract/actions';
import type { Area } from '../../contract/filter';
import { type Script, script } from '../../redis/script';
import type { Step } from '../adapter';
import { trashKeyOf } from '../shared/ids';
import { PURGE } from '../shared/trash';
import type { DeadDoubts } from './dead-doubts';
import type { DelayedEntry, DelayedQueue } from './delayed-queue';
import type { DeadEntry } from './failed-lists';
import type { Listed } from './job-list';
import type { ListPlan } from './list-actions';
import discardLua from './lua/discard.lua';
import queueNowLua from './lua/queue-now.lua';
import rescheduleLua from './lua/reschedule.lua';
import restoreLua from './lua/restore.lua';

/** Finds out what an action must know about these jobs. It is called again if the connection is lost meanwhile. */
export type Planner<Held extends Listed> = (
  entries: Held[],
  context: { delayed: DelayedQueue; doubts: DeadDoubts; step: Step },
) => Promise<ListPlan<Held>>;

/** An action on discarded jobs needs no planner. */
interface ResqueAction {
  script: Script;
  /** The area in which it needs a current picture of all pending jobs. */
  dependsOnPendingIn?: Area;
  /** True if it changes no delayed list, so that it need not know whether there is a scheduler. */
  ignoresScheduler?: boolean;
  planDelayed?: Planner<DelayedEntry>;
  planDead?: Planner<DeadEntry>;
}

const queueNow: ResqueAction = {
  script: script(queueNowLua),
  // A pending job may be the retry of a failed entry.
  dependsOnPendingIn: 'dead',

  planDelayed: async () => ({
    obstacle: ({ shared }) =>
      shared.state === 'unreadable' ? 'unreadable' : shared.queue ? undefined : 'no-queue',
    describe: ({ entry }) => ({ fields: { queue: entry.shared.queue } }),
  }),

  async planDead(entries, { doubts, step: { force } }) {
    const flawOf = ({ payloadEnd, shared }: DeadEntry) =>
      payloadEnd === 0 ? 'unreadable' : shared.queue ? undefined : 'no-queue';
    const reasons = await doubts.judge(
      entries.filter((entry) => !flawOf(entry)),
      force,
    );
    return {
      obstacle: (entry) => flawOf(entry) ?? reasons.get(entry),
      describe({ entry: { shared, payloadStart, payloadEnd, counters } }) {
        const checked = force.includes('still-retrying') || !counters ? [] : counters.split('\0');
        return { fields: { queue: shared.queue, payloadStart, payloadEnd, counters: checked } };
      },
    };
  },
};

const reschedule: ResqueAction = {
  script: script(rescheduleLua),
  planDelayed: async () => ({
    describe: ({ entry, dueAt }) => ({
      fields: { dueAt, counter: entry.counter, failure: entry.oddFailureKey },
    }),
  }),
};

const discard: ResqueAction = {
  script: script(discardLua),
  // Other pending jobs may share a discarded job's counter.
  dependsOnPendingIn: 'pending',

  async planDelayed(entries, { delayed }) {
    await delayed.prepareDiscard(entries);
    return {
      // A counter is kept while a job may be sharing it.
      goesFirst: (entry) => delayed.counters.mayUseAnothers(entry),
      describe({ entry }) {
        const { mayRemain, ...records } = delayed.cleanupOf(entry);
        return {
          fields: { name: trashKeyOf('pending', entry), queue: entry.shared.queue ?? undefined, ...records },
          warning: mayRemain ? 'counter-may-remain' : undefined,
        };
      },
    };
  },

  planDead: async () => ({
    describe: ({ entry }) => ({
      fields: { name: trashKeyOf('dead', entry), queue: entry.shared.queue ?? undefined },
    }),
  }),
};

export const RESQUE_ACTIONS: Record<Action, ResqueAction> = {
  'queue-now': queueNow,
  reschedule,
  discard,
  restore: { script: script(restoreLua) },
  purge: { script: PURGE, ignoresScheduler: true },
};
