import { describe } from 'vitest';
import { testSidekiq } from '../../lib/testing/real-sidekiq';
import { findSidekiq } from '../../lib/testing/sidekiq-versions';
import { testLocks } from './sidekiq-locks';

describe.each([7, 8])('Sidekiq %i', (major) => {
  const [RUBYLIB, ruby] = [process.env[`SIDEKIQ_${major}_RUBYLIB`], process.env[`SIDEKIQ_${major}_RUBY`]];
  const found = findSidekiq(ruby, RUBYLIB ? { RUBYLIB } : {});
  const sidekiq = found?.version.startsWith(`${major}.`) ? found : undefined;
  if (!sidekiq && (RUBYLIB || ruby))
    throw new Error(`Sidekiq ${major} does not load from where its variables say.`);
  if (!sidekiq)
    console.warn(`Left out: Sidekiq ${major}, which is not on hand. CONTRIBUTING.md says how to add it.`);
  describe.skipIf(!sidekiq)(sidekiq?.version ?? 'not on hand', () => testSidekiq(sidekiq ?? {}));
  describe.skipIf(!sidekiq?.hasLocks)('with sidekiq-unique-jobs', () => testLocks(sidekiq));
});
