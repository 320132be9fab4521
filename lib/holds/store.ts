import { z } from 'zod';
import { type HoldTerms, holdTermsSchema } from '../contract/holds';
import { ignoreRefusal, isWrongType } from '../redis/faults';
import { textOf } from '../redis/replies';
import { script } from '../redis/script';
import type { RedisServer } from '../redis/server';
import { isRecord, parseJson } from '../util/json/scan';
import saveLua from './lua/save.lua';

const KEY = 'retryboard:holds';
const SAVE = script(saveLua);

export const leaseKeyOf = (id: string): string => `retryboard:hold-lease:${id}`;

const recordSchema = z.object({ v: z.literal(1), view: z.string(), hold: holdTermsSchema });

export interface StoredHold {
  terms: HoldTerms;
  /** Which sources the instance that made it can see. Only one that sees the same applies it. */
  view: string;
  server: RedisServer;
  /** Its record as it was read; empty for one that is not stored yet. */
  text: string;
}

export const endOf = ({ terms }: StoredHold): number => Date.parse(terms.until);
export const isOn = (hold: StoredHold): boolean => endOf(hold) > Date.now();

/** The holds on these servers, the one that ends last first. Some may be over. */
export async function readHolds(servers: RedisServer[]): Promise<StoredHold[]> {
  const holds: StoredHold[] = [];
  for (const server of servers) {
    const [hash] = await server.promptly(server.send([['hgetall', KEY]]).catch(ignoreRefusal));
    // ioredis turns this one reply into an object.
    for (const [id, bytes] of Object.entries(isRecord(hash) && !isWrongType(hash) ? hash : {})) {
      const text = textOf(bytes) ?? '';
      const record = recordSchema.safeParse(parseJson(text)).data;
      if (
        record?.hold.id === id &&
        !Number.isNaN(Date.parse(record.hold.until) + Date.parse(record.hold.createdAt))
      )
        holds.push({ terms: record.hold, view: record.view, server, text });
    }
  }
  return holds.sort((a, b) => endOf(b) - endOf(a) || a.terms.createdAt.localeCompare(b.terms.createdAt));
}

/** Gives false if somebody else has changed or ended it since it was read. */
export async function saveHold({ terms, view, server, text }: StoredHold): Promise<boolean> {
  const record = JSON.stringify({ v: 1, view, hold: terms });
  return (await server.promptly(server.run(SAVE, [KEY], [terms.id, text, record]))) === 1;
}

export const deleteHold = async ({ terms, server }: StoredHold): Promise<boolean> =>
  (await server.ask('hdel', KEY, terms.id)) === 1;
