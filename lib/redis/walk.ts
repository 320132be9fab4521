import { performance } from 'node:perf_hooks';
import type { Pace } from './pace';
import { bytesOf, listOf, textOf, textsOf } from './replies';
import type { RedisServer } from './server';

const SCAN_COUNTS = { least: 4, most: 1000 };
const SCAN_TARGET_MS = 8;
const SCAN_REPLY_BYTES = 1024 * 1024;
const SAMPLED_KEYS = 1000;
const SAMPLE_BYTES = 768 * 1024;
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
