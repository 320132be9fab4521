import type { ActionHandler } from './handler';

export const discard: ActionHandler = {
  fills: (_, { keepMs }) => (keepMs > 0 ? ['discarded'] : []),
  keepsCopies: ({ permanent }) => !permanent,
  freesMemory: ({ permanent }) => permanent === true,
  // Released clients delete copies with a permanent discard of the discarded jobs.
  delegateIn: (area, { permanent }) => (permanent && area === 'discarded' ? 'purge' : undefined),
};
