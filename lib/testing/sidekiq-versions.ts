import { spawnSync } from 'node:child_process';

export const SIDEKIQ_APP = 'lib/testing/sidekiq-app.rb';

/** The Sidekiq that this Ruby loads, and what it has beside it; undefined where there is none. */
export function findSidekiq(ruby = 'ruby', env = {}) {
  const { status, stdout } = spawnSync(ruby, [SIDEKIQ_APP, 'version'], { env: { ...process.env, ...env } });
  return status === 0 ? { ruby, env, ...JSON.parse(String(stdout)) } : undefined;
}
