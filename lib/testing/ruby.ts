import { spawn } from 'node:child_process';
import { createInterface } from 'node:readline';
import { onTestFinished } from 'vitest';

/** It is stopped when the current test ends. */
export function startRuby(args: string[], env, ruby = 'ruby') {
  const child = spawn(ruby, args, {
    env: { ...process.env, ...env },
    stdio: ['pipe', 'pipe', 'inherit'],
  });
  const exited = new Promise((resolve) => child.on('close', resolve));
  const stop = async (signal: NodeJS.Signals) => {
    child.kill(signal);
    await exited;
  };
  onTestFinished(() => stop('SIGKILL'));
  return { pid: child.pid, stdin: child.stdin, stdout: child.stdout, stop };
}

/** For a program that answers each line of code with a line of JSON. */
export function consoleOf({ stdin, stdout }) {
  const answers = createInterface({ input: stdout })[Symbol.asyncIterator]();
  return async (code: string) => {
    stdin.write(`${JSON.stringify(code)}\n`);
    const line = await answers.next();
    if (line.done) throw new Error('Ruby has exited');
    const { value, error } = JSON.parse(line.value);
    if (error) throw new Error(error);
    return value;
  };
}
