import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { createInterface } from 'node:readline';

export const COMMAND = [process.execPath, 'dist/cli/main.cjs'];

/** The environment without any setting that would point the command at somebody's own Redis. */
export const cleanEnv = (env = {}) => ({
  ...Object.fromEntries(
    Object.entries(process.env).filter(([name]) => !/^(REDIS_URL|RETRYBOARD_)/.test(name)),
  ),
  ...env,
});

const running = new Set();
process.on('exit', () => running.forEach((child) => child.kill()));

/** Starts the built command as a user would, on a free port. */
export async function startBoard(flags = [], { env = {}, command = COMMAND, cwd = undefined } = {}) {
  // A killed demo cannot remove its temporary files.
  const TMPDIR = mkdtempSync(join(tmpdir(), 'retryboard-test-'));
  const child = spawn(command[0], [...command.slice(1), '--port', '0', ...flags], {
    cwd,
    env: cleanEnv({ TMPDIR, ...env }),
  });
  running.add(child);
  const exited = once(child, 'exit').finally(() => {
    running.delete(child);
    rmSync(TMPDIR, { recursive: true, force: true });
  });
  const logs = [];
  let stderr = '';
  child.stderr.on('data', (chunk) => (stderr += chunk));
  const url = await new Promise((resolve, reject) => {
    createInterface({ input: child.stdout }).on('line', (line) => {
      logs.push(JSON.parse(line));
      if (logs.at(-1).msg === 'listening') resolve(logs.at(-1).url.replace('0.0.0.0', '127.0.0.1'));
    });
    child.on('close', (code) => reject(new Error(`exited with ${code}: ${stderr}`)));
  });

  async function call(method, path, body = undefined, headers = {}) {
    const response = await fetch(url + path, {
      method,
      redirect: 'manual',
      body: body === undefined || typeof body === 'string' ? body : JSON.stringify(body),
      headers: { ...(body !== undefined && { 'content-type': 'application/json' }), ...headers },
    });
    const text = await response.text();
    const isJson = /[/+]json/.test(response.headers.get('content-type') ?? '');
    return {
      status: response.status,
      headers: response.headers,
      text,
      body: isJson && text ? JSON.parse(text) : undefined,
    };
  }

  return {
    url,
    logs,
    pid: child.pid,
    output: () => stderr + JSON.stringify(logs),
    call,
    get: (path, headers = {}) => call('GET', path, undefined, headers),
    post: (path, body = undefined, headers = {}) => call('POST', path, body, headers),
    /** Gives the exit code. */
    async stop(signal = 'SIGTERM') {
      child.kill(signal);
      return (await exited)[0];
    },
  };
}

export const basic = (user, password) => ({
  authorization: `Basic ${Buffer.from(`${user}:${password}`).toString('base64')}`,
});
