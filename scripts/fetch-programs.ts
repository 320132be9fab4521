// Makes sure that the tests have a Redis and a Chromium.
import { spawnSync } from 'node:child_process';
import { existsSync } from 'node:fs';
import { chromium } from '@playwright/test';
import { onPath, redisProgram } from '../lib/demo/programs';
import { launchOptions } from '../lib/testing/browser';

const succeeds = (command, ...args) =>
  spawnSync(command, args, { stdio: 'inherit', env: { ...process.env, DEBIAN_FRONTEND: 'noninteractive' } })
    .status === 0;

function fetchChromium() {
  if (launchOptions.executablePath || existsSync(chromium.executablePath())) return;
  // Playwright's own download is blocked on many networks, so the system's package comes first where it can be installed.
  if (process.getuid?.() === 0 && onPath('apt-get')) {
    succeeds('apt-get', 'update', '-qq');
    if (succeeds('apt-get', 'install', '-qq', '--no-install-recommends', 'chromium', 'fonts-dejavu-core'))
      return;
  }
  if (!succeeds('node_modules/.bin/playwright', 'install', 'chromium')) {
    throw new Error('The browser tests need Chromium on PATH. On Debian: sudo apt-get install chromium');
  }
}

redisProgram()
  .then(fetchChromium)
  .catch((error) => {
    console.error(error.message);
    process.exit(1);
  });
