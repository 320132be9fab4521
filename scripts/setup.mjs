import { spawnSync } from 'node:child_process';
import { createHash } from 'node:crypto';
import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { fileURLToPath } from 'node:url';

export const root = dirname(dirname(fileURLToPath(import.meta.url)));

/** Runs a command in the checkout, and ends this process if it fails. Its output goes to stderr. */
export function run(command, args, env = {}) {
  const options = {
    cwd: root,
    stdio: ['ignore', 2, 2],
    env: { ...process.env, ...env },
    shell: process.platform === 'win32',
  };
  const { status, error } = spawnSync(command, args, options);
  if (status === 0) return;
  console.error(`${command} ${args.join(' ')} failed${error ? `: ${error.message}` : ''}`);
  process.exit(status ?? 1);
}

export const tool = (name) => join(root, 'node_modules', '.bin', name);

/** Calls `make` unless the stamp file shows that it already ran for these files' content. */
export async function unlessCurrent(stamp, files, make) {
  const digest = files
    .reduce((hash, file) => hash.update(file).update(readFileSync(join(root, file))), createHash('sha1'))
    .digest('hex');
  const path = join(root, stamp);
  if (existsSync(path) && readFileSync(path, 'utf8') === digest) return;
  await make();
  writeFileSync(path, digest);
}

export function installPackages() {
  return unlessCurrent('node_modules/.retryboard-installed', ['package-lock.json'], () => {
    const isInstalled =
      existsSync(tool('next')) &&
      spawnSync('npm', ['ls', '--include=dev'], { cwd: root, stdio: 'ignore' }).status === 0;
    if (!isInstalled) run('npm', ['ci', '--include=dev', '--ignore-scripts', '--no-audit', '--no-fund']);
  });
}
