import { createHash } from 'node:crypto';
import type { RetryableJob } from './types';

/** What BullMQ's client offers in every version, whichever Redis library is under it. */
interface Client {
  defineCommand(name: string, definition: { numberOfKeys: number; lua: string }): void;
  runCommand?(name: string, args: unknown[]): Promise<unknown>;
}

interface WorkerInternals {
  opts: { limiter?: { duration: number }; maxStartedAttempts?: number };
  getUnrecoverableErrorMessage?: unknown;
  toKey(name: string): string;
  closing?: Promise<void>;
  client?: Promise<Client>;
  getBackend?(): { client?: Promise<Client> };
}

/** In a processor, a job's `queue` is the worker that runs it. A sandboxed job has none. */
export const workerOf = (job: RetryableJob): WorkerInternals | undefined =>
  (job as { queue?: WorkerInternals }).queue;

/** BullMQ 4 and older count an attempt when it starts, and have no separate count of starts. */
export const isBeforeBullmq5 = (job: RetryableJob): boolean =>
  workerOf(job) !== undefined && job.attemptsStarted === undefined;

/** The worker's connection. There is none in a sandbox, or on a back end other than Redis. */
export function clientOf(job: RetryableJob): Promise<Client> {
  const worker = workerOf(job);
  const client = worker?.getBackend?.().client ?? worker?.client;
  if (client) return client;
  throw new Error("withRetries needs a worker on Redis whose processor runs in the worker's own process.");
}

const defined = new WeakMap<Client, Set<string>>();

export async function runScript(
  connecting: Promise<Client>,
  lua: string,
  keys: string[],
  ...args: (string | number)[]
): Promise<unknown> {
  const client = await connecting;
  const name = `retryboard${createHash('sha1').update(lua).digest('hex')}`;
  const names = defined.get(client) ?? new Set();
  if (!names.has(name)) client.defineCommand(name, { numberOfKeys: keys.length, lua });
  defined.set(client, names.add(name));
  if (client.runCommand) return client.runCommand(name, [...keys, ...args]);
  return (client as unknown as Record<string, (...args: unknown[]) => Promise<unknown>>)[name]?.(
    ...keys,
    ...args,
  );
}
