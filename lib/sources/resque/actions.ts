import type { Action } from '../../contract/actions';
import type { Area } from '../../contract/filter';
import { type Script, script } from '../../redis/script';
import type { Step } from '../adapter';
import { trashKeyOf } from '../shared/ids';
import { PURGE } from '../shared/trash';
import type { DelayedEntry } from './delayed-entry';
import { planDeadEdit, planDelayedEdit } from './edit';
import type { DeadEntry } from './failed-lists';
import type { Planner } from './list-actions';
import discardLua from './lua/discard.lua';
import editLua from './lua/edit.lua';
import queueNowLua from './lua/queue-now.lua';
import rescheduleLua from './lua/reschedule.lua';
import restoreLua from './lua/restore.lua';

/** An action on discarded jobs needs no planner. */
interface ResqueAction {
  script: Script;
  /** Whether it needs a current picture of all pending jobs, to act in this area. */
  dependsOnPending?(area: Area, step: Step): boolean;
  /** True if it changes no delayed list, so that it need not know whether there is a scheduler. */
  ignoresScheduler?: boolean;
  planDelayed?: Planner<DelayedEntry>;
  planDead?: Planner<DeadEntry>;
}

const queueNow: ResqueAction = {
  script: script(queueNowLua),
  // A pending job may be the retry of a failed entry, or show whose a counter is.
  dependsOnPending: (area, { resetAttempts = false }) => area === 'dead' || resetAttempts,

  async planDelayed(tasks, { delayed, failedLists, fates, step }) {
    const { resetAttempts, wantsMarks } = step;
    if (resetAttempts) await delayed.prepareCleanup(tasks.map(({ entry }) => entry));
    // A new failure is told from the job's earlier ones by their number.
    if (wantsMarks?.() || step.isPartial) await failedLists.refresh();
    const repeatsOf = step.isPartial ? failedLists.repeatFinder() : undefined;
    return {
      obstacle: ({ shared }) =>
        shared.state === 'unreadable' ? 'unreadable' : shared.queue ? undefined : 'no-queue',
      marksOf: async (entries) => (wantsMarks?.() ? fates.marksOfDelayed(entries, resetAttempts) : []),
      describe({ entry }) {
        const fields = {
          queue: entry.shared.queue,
          repeats: entry.failures > 0 ? repeatsOf?.(entry) : undefined,
        };
        if (!resetAttempts) return { fields };
        const { counter: guessed, mayRemain } = delayed.cleanupOf(entry);
        const counter = entry.counter ?? guessed;
        return {
          fields: { ...fields, counter, longValues: entry.wrapper?.longValues },
          warning: !counter && mayRemain ? 'attempts-not-reset' : undefined,
        };
      },
    };
  },

  async planDead(tasks, { doubts, failedLists, fates, step: { force, wantsMarks, isPartial } }) {
    const repeatsOf = isPartial ? failedLists.repeatFinder() : undefined;
    const flawOf = ({ payloadEnd, shared }: DeadEntry) =>
      payloadEnd === 0 ? 'unreadable' : shared.queue ? undefined : 'no-queue';
    const reasons = await doubts.judge(
      tasks.map(({ entry }) => entry).filter((entry) => !flawOf(entry)),
      force,
    );
    return {
      obstacle: (entry) => flawOf(entry) ?? reasons.get(entry),
      marksOf: async (entries) => (wantsMarks?.() ? fates.marksOfDead(entries) : []),
      describe({ entry }) {
        const { shared, payloadStart, payloadEnd, wrapper, counters } = entry;
        const [repeats, isForced] = [repeatsOf?.(entry), force.includes('repeat') || undefined];
        const checked = force.includes('still-retrying') || !counters ? [] : counters.split('\0');
        return {
          fields: {
            queue: shared.queue,
            payloadStart,
            payloadEnd,
            longValues: wrapper?.longValues,
            counters: checked,
            repeats,
            isForced,
          },
        };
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
  dependsOnPending: (area) => area === 'pending',

  async planDelayed(tasks, { delayed }) {
    await delayed.prepareCleanup(tasks.map(({ entry }) => entry));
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
  edit: {
    script: script(editLua),
    dependsOnPending: () => true,
    planDelayed: planDelayedEdit,
    planDead: planDeadEdit,
  },
};
