import { type Command, listOf, textOf, textsOf } from '../../redis/replies';
import { prefixOf } from '../shared/namespace';
import { readPayload, SETS } from './payload';

export const TELLING_KEYS = [...SETS, 'processes'];

const MOST_TRIED = 5;

type Send = (commands: Command[]) => Promise<unknown[]>;

/** Other programs use these names too, so it asks for a job with a `jid`, or for a process's heartbeat. */
export async function isNamespace(send: Send, namespace: string): Promise<boolean> {
  const prefix = prefixOf(namespace);
  const [processes, ...ends] = await send([
    ['sscan', `${prefix}processes`, 0, 'COUNT', 100],
    ...SETS.flatMap((set): Command[] => [
      ['zrange', prefix + set, 0, MOST_TRIED - 1],
      ['zrange', prefix + set, -1, -1],
    ]),
  ]);
  if (ends.flatMap(textsOf).some((member) => readPayload(member)?.jid)) return true;
  const identities = textsOf(listOf(processes)[1]).slice(0, 100);
  const beats = await send(identities.map((identity) => ['hmget', prefix + identity, 'info', 'beat']));
  return beats.some((fields) => listOf(fields).filter(textOf).length === 2);
}
