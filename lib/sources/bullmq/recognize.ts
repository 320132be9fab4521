import { type Command, listOf, textOf } from '../../redis/replies';

export interface QueueName {
  prefix: string;
  queue: string;
}

/** The queue that a key would be the `meta` hash of. Queue names hold no colon; prefixes may. */
export function queueNamedBy(key: string): QueueName | null {
  const [, prefix, queue] = /^(.+):([^:]+):meta$/s.exec(key) ?? [];
  return prefix && queue ? { prefix, queue } : null;
}

/** Tells a queue's `meta` from a job whose id ends in `:meta`, and from the application's own hashes. */
export async function isQueue(
  send: (commands: Command[]) => Promise<unknown[]>,
  { prefix, queue }: QueueName,
) {
  const base = `${prefix}:${queue}`;
  const [fields, eventsType] = await send([
    ['hmget', `${base}:meta`, 'opts.maxLenEvents', 'version', 'data', 'opts'],
    ['type', `${base}:events`],
  ]);
  const [maxLenEvents, version, data, opts] = listOf(fields).map(textOf);
  if (!Array.isArray(fields) || data || opts) return false;
  return Boolean(maxLenEvents || version?.startsWith('bullmq') || textOf(eventsType) === 'stream');
}
