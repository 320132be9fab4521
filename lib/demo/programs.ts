import { execFile } from 'node:child_process';
import { existsSync, mkdirSync, mkdtempSync, readdirSync, renameSync, rmSync, symlinkSync } from 'node:fs';
import { homedir } from 'node:os';
import { delimiter, join } from 'node:path';
import { promisify } from 'node:util';

export interface Program {
  path: string;
  env: NodeJS.ProcessEnv;
}

const run = promisify(execFile);

export function onPath(...names: string[]): string | undefined {
  const folders = (process.env.PATH ?? '').split(delimiter).filter(Boolean);
  return names
    .flatMap((name) => folders.map((folder) => join(folder, name)))
    .find((path) => existsSync(path));
}

async function download(packages: string[], folder: string): Promise<void> {
  const fetch = (...options: string[]) =>
    run('apt-get', [...options, 'download', ...packages], { cwd: folder });
  await fetch().catch(async () => {
    // The system's package lists are missing or old. Private ones need no root, and change nothing.
    mkdirSync(join(folder, 'lists', 'partial'), { recursive: true });
    const options = [
      '-o',
      `Dir::State::Lists=${join(folder, 'lists')}`,
      '-o',
      `Dir::Cache=${folder}`,
      '-o',
      'APT::Sandbox::User=',
    ];
    await run('apt-get', [...options, 'update']);
    await fetch(...options);
  });
}

/** Unpacks Debian packages into the user's cache, once, leaving the system untouched. */
export async function unpacked(
  name: string,
  packages: string[],
  finish?: (root: string) => void,
): Promise<Program> {
  const cache = join(process.env.XDG_CACHE_HOME || join(homedir(), '.cache'), 'retryboard');
  const root = join(cache, name);
  if (!existsSync(root)) {
    console.error(`Fetching ${name} into ${root}`);
    mkdirSync(cache, { recursive: true });
    const work = mkdtempSync(join(cache, 'download-'));
    try {
      await download(packages, work);
      for (const file of readdirSync(work).filter((file) => file.endsWith('.deb')))
        await run('dpkg', ['-x', file, 'root'], { cwd: work });
      finish?.(join(work, 'root'));
      // Another process may have got there first.
      if (!existsSync(root)) renameSync(join(work, 'root'), root);
    } finally {
      rmSync(work, { recursive: true, force: true });
    }
  }
  const libraries = ['usr/lib', 'lib']
    .map((folder) => join(root, folder))
    .filter((folder) => existsSync(folder));
  const folders = libraries.flatMap((folder) =>
    readdirSync(folder).map((architecture) => join(folder, architecture)),
  );
  return { path: root, env: { ...process.env, LD_LIBRARY_PATH: folders.join(delimiter) } };
}

/** Redis or Valkey from PATH, or else Debian's. */
export async function redisProgram(): Promise<Program> {
  const installed = onPath('redis-server', 'valkey-server');
  if (installed) return { path: installed, env: process.env };
  try {
    // redis-check-rdb is the server's own binary, and acts by the name that it is called by.
    const { path, env } = await unpacked(
      'redis',
      ['redis-tools', 'liblzf1', 'libjemalloc2', 'libatomic1'],
      (root) => symlinkSync('redis-check-rdb', join(root, 'usr/bin/redis-server')),
    );
    return { path: join(path, 'usr/bin/redis-server'), env };
  } catch (cause) {
    const installers = {
      brew: 'brew install redis',
      dnf: 'sudo dnf install redis',
      pacman: 'sudo pacman -S valkey',
      apk: 'apk add redis',
    };
    const command =
      Object.entries(installers).find(([tool]) => onPath(tool))?.[1] ?? 'sudo apt-get install redis-server';
    throw new Error(`This needs redis-server or valkey-server on PATH. Install it with: ${command}`, {
      cause,
    });
  }
}
