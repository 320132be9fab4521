import { type Command, integerOf, listOf, textOf, textsOf } from '../../redis/replies';
import type { RedisServer } from '../../redis/server';
import { isRecord, parseJson, textOrNull } from '../../util/json/scan';
import type { Load } from '../adapter';

const MOST_QUEUES = 1000;

type Send = (commands: Command[]) => Promise<unknown[]>;

export interface Process {
  identity: string;
  /** A quiet one finishes its jobs, and takes no more. */
  isQuiet: boolean;
  queues: unknown[];
  /** Versions before 7 do not say. */
  version: string | null;
}

/** One that was killed stays in the set, but its hash expires within a minute. */
export async function readProcesses(send: Send, prefix: string): Promise<Process[]> {
  const identities = textsOf((await send([['smembers', `${prefix}processes`]]))[0]);
  const replies = await send(
    identities.map((identity) => ['hmget', prefix + identity, 'beat', 'quiet', 'info']),
  );
  return identities.flatMap((identity, i) => {
    const [beat, quiet, infoJson] = listOf(replies[i]).map(textOf);
    const info = parseJson(infoJson);
    const { queues, version } = isRecord(info) ? info : {};
    return beat
      ? { identity, isQuiet: quiet === 'true', queues: listOf(queues), version: textOrNull(version) }
      : [];
  });
}

export async function readLoad(server: RedisServer, prefix: string, processes: Process[]) {
  const [names, pausedNames] = await server.send([
    ['smembers', `${prefix}queues`],
    ['smembers', `${prefix}paused`],
  ]);
  const [all, paused] = [textsOf(names).sort(), textsOf(pausedNames)];
  const read = all.slice(0, MOST_QUEUES);
  const replies = await server.send(read.map((queue) => ['llen', `${prefix}queue:${queue}`]));
  const lengths = new Map(all.map((queue, i) => [queue, integerOf(replies[i])]));
  const load: Load = (queue) => ({
    waiting: lengths.has(queue) ? (lengths.get(queue) ?? null) : 0,
    workers: processes.filter(({ isQuiet, queues }) => !isQuiet && queues.includes(queue)).length,
  });
  return { queues: read.map((name) => ({ name, paused: paused.includes(name) })), load };
}
