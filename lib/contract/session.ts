import type { Library } from './libraries';

/** What the server tells the pages about this visitor and this installation. */
export interface Session {
  user: string;
  /** Why this visitor cannot change anything; null for an operator. */
  restriction: string | null;
  isDemo: boolean;
  basePath: string;
  undoMs: number;
  maxJobs: number;
  nonce: string;
  libraries: Library[];
}
