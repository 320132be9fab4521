import { performance } from 'node:perf_hooks';
import type { Pace } from './pace';
import { binaryOf, bytesOf, type Command, integerOf, listOf, textOf, textsOf } from './replies';
import type { RedisServer } from './server';

const SCAN_COUNTS = { least: 4, most: 1000 };
const SCAN_TARGET_MS = 8;
const SCAN_REPLY_BYTES = 1024 * 1024;
const SAMPLED_KEYS = 1000;
const SAMPLE_BYTES = 768 * 1024;
/** Pages start small, so that the first rows show soon. */
const FIRST_PAGE = 125;
const LARGEST_PAGE = 2000;
/** Skipping tied scores costs Redis one step each; past this many, paging goes by rank. */
const MOST_SKIPPED_TIES = 5000;
const REPLY_BYTES = 512 * 1024;

/**
 * The keys that match, and some that do not, on every master, a small SCAN at a time. Pages may be empty.
 * Matching costs Redis 5 ms for each megabyte of keys, and a `timestamps:` key is as long as its job. Sending keys costs far
 * less, so the first ones are taken unmatched, as a sample. If they are long, the rest are taken that way too.
 */
export async function* scanKeys(server: RedisServer, pace: Pace, pattern: string): AsyncGenerator<string[]> {
  for (const node of server.masters()) {
    let [cursor, count, sampled, sampledBytes] = ['0', SCAN_COUNTS.least, 0, 0];
    do {
      await pace.turn();
      const matches = sampled >= SAMPLED_KEYS && sampledBytes < SAMPLE_BYTES;
      const idleBefore = performance.nodeTiming.idleTime;
      const [reply] = await pace.send(
        [['scan', cursor, ...(matches ? ['MATCH', pattern] : []), 'COUNT', count]],
        node,
      );
      // Only idle time counts, since the rest of the wait was this process's own work.
      const waitedMs = Math.max(1, performance.nodeTiming.idleTime - idleBefore - 2 * server.latencyMs);
      const [next, keys] = listOf(reply);
      const bytes = byteLength(keys);
      if (sampled < SAMPLED_KEYS) [sampled, sampledBytes] = [sampled + count, sampledBytes + bytes];
      const fitting = Math.floor(
        count * Math.min(2, SCAN_TARGET_MS / waitedMs, SCAN_REPLY_BYTES / (1 + bytes)),
      );
      count = Math.max(SCAN_COUNTS.least, Math.min(SCAN_COUNTS.most, fitting));
      cursor = textOf(next) ?? '0';
      yield textsOf(keys);
    } while (cursor !== '0');
  }
}

export interface Scored {
  /** As from `binaryOf`. */
  member: string;
  score: number;
}

export const scoreOf = (reply: unknown): number => Number(binaryOf(reply).replace('inf', 'Infinity') || NaN);

interface Walk {
  from?: number;
  to?: number;
  descending?: boolean;
  /** Sizes the pages, for members that can be large. */
  portion?: Portion;
}

/** Pages through a sorted set by score, so that members leaving meanwhile make it skip nothing. It ascends to just below `to`. */
export async function* walkMembers<Item>(
  pace: Pace,
  key: string,
  { from = -Infinity, to = Infinity, descending = false, portion }: Walk,
  itemOf: (member: unknown, score: number) => Item,
): AsyncGenerator<Item[]> {
  let [score, ties] = [descending ? Infinity : from, 0];
  const read = async (command: Command) => (await pace.send([command]))[0];

  for (let size = portion?.size ?? FIRST_PAGE; ; size = portion?.size ?? Math.min(size * 2, LARGEST_PAGE)) {
    let command: Command = descending
      ? ['zrevrangebyscore', key, score, from, 'WITHSCORES', 'LIMIT', ties, size]
      : ['zrangebyscore', key, score, to < Infinity ? `(${to}` : to, 'WITHSCORES', 'LIMIT', ties, size];
    if (ties > MOST_SKIPPED_TIES) {
      const passed = descending ? [`(${score}`, Infinity] : [-Infinity, `(${score}`];
      const rank = ties + (integerOf(await read(['zcount', key, ...passed])) ?? 0);
      command = [descending ? 'zrevrange' : 'zrange', key, rank, rank + size - 1, 'WITHSCORES'];
    }
    const flat = listOf(await read(command));
    if (flat.length > 0) portion?.observe(flat.filter((_, i) => i % 2 === 0));
    const page: Item[] = [];
    for (let i = 0; i < flat.length; i += 2) {
      const next = scoreOf(flat[i + 1]);
      if (to < Infinity && next >= to) break;
      ties = next === score ? ties + 1 : 1;
      page.push(itemOf(flat[i], (score = next)));
    }
    if (page.length > 0) yield page;
    if (page.length < size) return;
  }
}

export const walkSorted = (pace: Pace, key: string, walk: Walk = {}): AsyncGenerator<Scored[]> =>
  walkMembers(pace, key, walk, (member, score) => ({ member: binaryOf(member), score }));

export const byteLength = (reply: unknown): number =>
  Array.isArray(reply)
    ? reply.reduce<number>((sum, item) => sum + byteLength(item), 0)
    : (bytesOf(reply)?.length ?? 0);

/** Learns how many values fit in one reply, so that large records are fetched in smaller helpings. */
export class Portion {
  size = 4;

  constructor(private readonly most: number) {}

  /** Takes one value as a sample of what is coming. */
  allowFor(sample: Buffer): void {
    this.size = Math.max(1, Math.min(this.size, Math.floor(REPLY_BYTES / (1 + sample.length))));
  }

  observe(values: unknown[]): void {
    const fitting = Math.floor((REPLY_BYTES * Math.max(1, values.length)) / (1 + byteLength(values)));
    this.size = Math.max(1, Math.min(this.most, this.size * 4, fitting));
  }
}

/** MGET in portions. A key of another type reads as absent. */
export async function readStrings(pace: Pace, keys: string[], portion: Portion): Promise<(Buffer | null)[]> {
  const values: (Buffer | null)[] = [];
  while (values.length < keys.length) {
    const asked = keys.slice(values.length, values.length + portion.size);
    const replies = listOf((await pace.send([['mget', ...asked]]))[0]);
    portion.observe(replies);
    asked.forEach((_, i) => values.push(bytesOf(replies[i])));
  }
  return values;
}
