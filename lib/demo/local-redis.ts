import { type ChildProcess, spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { type AddressInfo, createServer } from 'node:net';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { redisProgram } from './programs';

export async function freePort(): Promise<number> {
  const server = createServer().listen(0, '127.0.0.1');
  await once(server, 'listening');
  const { port } = server.address() as AddressInfo;
  await once(server.close(), 'close');
  return port;
}

export interface LocalRedis {
  port: number;
  url: string;
  process: ChildProcess;
  stop(): Promise<void>;
}

export interface LocalRedisOptions {
  port?: number;
  /** Lines of redis.conf. */
  config?: string[];
  isSentinel?: boolean;
}

const running = new Set<() => void>();
process.on('exit', () => running.forEach((cleanUp) => cleanUp()));

/** A private Redis on a free loopback port that saves nothing, and ends when this process does. */
export async function startLocalRedis({
  port: wanted,
  config = [],
  isSentinel,
}: LocalRedisOptions = {}): Promise<LocalRedis> {
  const [{ path, env }, port] = await Promise.all([redisProgram(), wanted ?? freePort()]);
  const folder = mkdtempSync(join(tmpdir(), 'retryboard-redis-'));
  const lines = [`port ${port}`, 'bind 127.0.0.1', ...(isSentinel ? [] : ['save ""']), ...config];
  writeFileSync(join(folder, 'redis.conf'), lines.join('\n'));

  const child = spawn(path, [join(folder, 'redis.conf'), ...(isSentinel ? ['--sentinel'] : [])], {
    cwd: folder,
    env,
  });
  const cleanUp = () => {
    child.kill('SIGKILL');
    rmSync(folder, { recursive: true, force: true, maxRetries: 3 });
    running.delete(cleanUp);
  };
  running.add(cleanUp);

  let output = '';
  const exited = new Promise<void>((resolve) =>
    child.on('close', () => resolve()).on('error', () => resolve()),
  );
  const isReady = await new Promise<boolean>((resolve) => {
    const read = (chunk: Buffer) => {
      output = (output + chunk.toString()).slice(-4000);
      if (/ready to accept|\+monitor/i.test(output)) resolve(true);
    };
    child.stdout.on('data', read);
    child.stderr.on('data', read);
    void exited.then(() => resolve(false));
  });
  if (!isReady) {
    cleanUp();
    // Something else took the free port in the meantime.
    if (!wanted && output.includes('already in use')) return startLocalRedis({ config, isSentinel });
    throw new Error(`Redis did not start: ${output.trim().split('\n').slice(-3).join(' ')}`);
  }
  const stop = async () => {
    cleanUp();
    await exited;
  };
  return { port, url: `redis://127.0.0.1:${port}`, process: child, stop };
}
