// Gets whatever is missing, then runs the unit, integration and browser tests.
import { spawnSync } from 'node:child_process';
import { root, run, tool } from './setup.mjs';

await import('./build.mjs');
run(tool('tsx'), ['scripts/fetch-programs.ts']);

const suites = [
  ['vitest', 'run'],
  ['playwright', 'test', '--config', 'e2e'],
];
const statuses = suites.map(
  ([name, ...args]) => spawnSync(tool(name), args, { cwd: root, stdio: 'inherit' }).status,
);
if (spawnSync('ruby', ['lib/testing/sidekiq-app.rb', 'version'], { cwd: root }).status !== 0) {
  console.warn(`
Left out: the tests against a real Sidekiq process, since there is no Ruby with Sidekiq here.
On Debian, install ruby-sidekiq, ruby-activejob and ruby-redis-namespace.`);
}
process.exit(statuses.every((status) => status === 0) ? 0 : 1);
