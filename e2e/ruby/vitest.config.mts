import { defineConfig } from 'vitest/config';
import { BaseSequencer, type TestSpecification } from 'vitest/node';
import { viteLua } from '../../scripts/lua.mjs';
import { root } from '../../scripts/setup.mjs';

/** These take longest, and would prolong the run if they began last. */
const isLong = ({ moduleId }: TestSpecification) => /(lock|race)\.ruby\.ts$/.test(moduleId);

class LongFirst extends BaseSequencer {
  async sort(files: TestSpecification[]) {
    return files.toSorted((a, b) => Number(isLong(b)) - Number(isLong(a)));
  }
}

export default defineConfig({
  root,
  plugins: [viteLua],
  resolve: { alias: { '@': root } },
  test: {
    include: ['e2e/ruby/*.ruby.ts'],
    testTimeout: 180_000,
    hookTimeout: 60_000,
    // These tests mostly wait for the scheduler, so there can be more of them than cores.
    maxWorkers: 4,
    sequence: { sequencer: LongFirst },
    expect: { poll: { timeout: 60_000, interval: 50 } },
  },
});
