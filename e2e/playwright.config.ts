import { defineConfig } from '@playwright/test';
import { launchOptions } from '../lib/testing/browser';

export default defineConfig({
  outputDir: '../test-results/e2e',
  // These limits end a test that hangs. They leave room for a machine that is several times slower than usual.
  timeout: 360_000,
  expect: { timeout: 45_000 },
  workers: 2,
  fullyParallel: true,
  forbidOnly: Boolean(process.env.CI),
  reporter: 'list',
  use: {
    launchOptions,
    viewport: { width: 1360, height: 900 },
    timezoneId: 'UTC',
    permissions: ['clipboard-read', 'clipboard-write'],
  },
});
