import type { ActionHandler } from './handler';

export const restore: ActionHandler = {
  fills: () => ['pending', 'dead'],
};
