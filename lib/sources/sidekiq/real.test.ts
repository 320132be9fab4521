import { describe } from 'vitest';
import { testSidekiq } from '../../testing/real-sidekiq';
import { findSidekiq } from '../../testing/sidekiq-versions';

// scripts/test.mjs says so where there is none.
const sidekiq = findSidekiq();

describe.skipIf(!sidekiq)(`a real Sidekiq ${sidekiq?.version ?? ''}`, () => testSidekiq(sidekiq ?? {}));
