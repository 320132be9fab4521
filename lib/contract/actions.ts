import type { Area } from './filter';

/** The fields of a request that only some actions take. */
export const ACTION_SETTINGS = [
  'permanent',
  'dueAt',
  'spreadMs',
  'perSecond',
  'onlyLater',
  'stopAtFailureRate',
  'resetAttempts',
  'endsHold',
  'argsJson',
  'revision',
] as const;
export type ActionSetting = (typeof ACTION_SETTINGS)[number];

/** What the request schema, the operations and the screens all need to know about an action. */
export interface ActionEntry {
  /** Where its jobs can be. Its button shows on these lists. */
  areas: Area[];
  settings?: Partial<Record<ActionSetting, 'optional' | 'required'>>;
  /** It takes exactly one id, and has no button in lists. */
  isForOneJob?: boolean;
  /** Whether its dialog offers to overrule the guesses about dead jobs. */
  offersForce?: boolean;
  /** A `harmless` action asks for no confirmation when its jobs are named exactly. A `final` one cannot be undone. */
  risk: 'harmless' | 'ordinary' | 'destructive' | 'final';
  words: {
    button: string;
    buttonForAll: string;
    /** `jobs` is a count in words, such as "3 jobs". */
    question(jobs: string): string;
    done: string;
  };
}

/** In the order of their buttons. */
const ENTRIES = {
  'queue-now': {
    areas: ['pending', 'dead'],
    settings: {
      perSecond: 'optional',
      stopAtFailureRate: 'optional',
      resetAttempts: 'optional',
      endsHold: 'optional',
    },
    offersForce: true,
    risk: 'harmless',
    words: {
      button: 'Queue now',
      buttonForAll: 'Queue all now',
      question: (jobs) => `Queue ${jobs} now`,
      done: 'Queued',
    },
  },
  reschedule: {
    areas: ['pending'],
    settings: { dueAt: 'required', spreadMs: 'optional', perSecond: 'optional', onlyLater: 'optional' },
    risk: 'ordinary',
    words: {
      button: 'Reschedule',
      buttonForAll: 'Reschedule all',
      question: (jobs) => `Reschedule ${jobs}`,
      done: 'Rescheduled',
    },
  },
  discard: {
    areas: ['pending', 'dead'],
    settings: { permanent: 'optional' },
    risk: 'destructive',
    words: {
      button: 'Discard',
      buttonForAll: 'Discard all',
      question: (jobs) => `Discard ${jobs}`,
      done: 'Discarded',
    },
  },
  restore: {
    areas: ['discarded'],
    risk: 'harmless',
    words: {
      button: 'Restore',
      buttonForAll: 'Restore all',
      question: (jobs) => `Restore ${jobs}`,
      done: 'Restored',
    },
  },
  purge: {
    areas: ['discarded'],
    risk: 'final',
    words: {
      button: 'Delete for good',
      buttonForAll: 'Delete all for good',
      question: (jobs) => `Delete ${jobs} for good`,
      done: 'Deleted',
    },
  },
  edit: {
    areas: ['pending', 'dead'],
    settings: { argsJson: 'required', revision: 'optional' },
    isForOneJob: true,
    risk: 'ordinary',
    words: {
      button: 'Edit',
      buttonForAll: 'Edit',
      question: (jobs) => `Edit ${jobs}`,
      done: 'Edited',
    },
  },
} satisfies Record<string, ActionEntry>;

export type Action = keyof typeof ENTRIES;

export const ACTION_ENTRIES: Record<Action, ActionEntry> = ENTRIES;
export const isAction = (text: string): text is Action => Object.hasOwn(ENTRIES, text);
export const ACTIONS = Object.keys(ENTRIES).filter(isAction);
