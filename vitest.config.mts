import { defineConfig } from 'vitest/config';
import { viteLua } from './scripts/lua.mjs';

export default defineConfig({
  plugins: [viteLua],
  resolve: { alias: { '@': import.meta.dirname } },
  test: {
    include: ['{app,components,lib}/**/*.test.ts'],
    testTimeout: 60_000,
    hookTimeout: 60_000,
    maxWorkers: 2,
    expect: { poll: { timeout: 20_000, interval: 50 } },
  },
});
