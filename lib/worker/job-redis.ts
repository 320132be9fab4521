import { createHash } from 'node:crypto';
import type { RetryableJob } from './types';

/** What BullMQ's client offers in every version, whichever Redis library is under it. */
interface Client {
  defineCommand(name: string, definition: { numberOfKeys: number; lua: string }): void;
  runCommand?(name: string, args: unknown[]): Promise<unknown>;
}

interface WorkerInternals {
  closing?: Promise<void>;
  client?: Promise<Client>;
  getBackend?(): { client?: Promise<Client> };
}

/** In a processor, a job's `queue` is the worker that runs it. A sandboxed job has none. */
export const workerOf = (job: RetryableJob): WorkerInternals | undefined =>
  (job as { queue?: WorkerInternals }).queue;

const defined = new WeakMap<Client, Set<string>>();

/** Runs a script with one key on the worker's own connection. */
export async function runOnWorker(
  job: RetryableJob,
  lua: string,
  key: string,
  ...args: (string | number)[]
): Promise<unknown> {
  const worker = workerOf(job);
  const client = await (worker?.getBackend?.().client ?? worker?.client);
  if (!client)
    throw new Error("withRetries needs a worker on Redis whose processor runs in the worker's own process.");

  const name = `retryboard${createHash('sha1').update(lua).digest('hex')}`;
  const names = defined.get(client) ?? new Set();
  if (!names.has(name)) client.defineCommand(name, { numberOfKeys: 1, lua });
  defined.set(client, names.add(name));
  if (client.runCommand) return client.runCommand(name, [key, ...args]);
  return (client as unknown as Record<string, (...args: unknown[]) => Promise<unknown>>)[name]?.(
    key,
    ...args,
  );
}
