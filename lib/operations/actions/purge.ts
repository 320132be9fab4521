import type { ActionHandler } from './handler';

export const purge: ActionHandler = {
  fills: () => [],
  freesMemory: () => true,
};
