import type { Pace } from '../../redis/pace';
import { escapeGlob } from '../../redis/replies';
import type { RedisServer } from '../../redis/server';
import { Portion, readStrings, scanKeys } from '../../redis/walk';
import { readFailure } from './failure';
import { signatureOf } from './payload';
import { counterKeyOf } from './record-keys';

const MOST_REMEMBERED = 500_000;

/** Failure records under keys that a job's class chose itself. Only a SCAN finds them, and only their payload says whose they are. */
export class Strays {
  private keyBySignature = new Map<string, string>();
  private signatureByKey = new Map<string, string>();
  private readonly portion = new Portion(500);

  constructor(
    private readonly server: RedisServer,
    private readonly namespace: string,
  ) {}

  /** The failure key, without the namespace. */
  keyOf(signature: string): string | undefined {
    return this.keyBySignature.get(signature);
  }

  /** One whole scan, yielding after each step. */
  async *scan(pace: Pace, isClaimed: (counterKey: string) => boolean): AsyncGenerator<void> {
    const signatureByKey = new Map<string, string>();
    const keyBySignature = new Map<string, string>();

    for await (const found of scanKeys(this.server, pace, `${escapeGlob(this.namespace)}:failure[_\\-]*`)) {
      const unclaimed = found
        .map((key) => key.slice(this.namespace.length + 1))
        .filter((key) => !isClaimed(counterKeyOf(key)));
      // A small set is read afresh, since jobs with different arguments can take turns under one key.
      const isKnown = (key: string) => this.signatureByKey.size > 1000 && this.signatureByKey.has(key);
      const unknown = unclaimed.filter((key) => !isKnown(key));
      const records = await readStrings(
        pace,
        unknown.map((key) => `${this.namespace}:${key}`),
        this.portion,
      );
      const signatures = new Map(
        unknown.map((key, i) => [key, readFailure(records[i]?.toString())?.payload()]),
      );

      for (const key of signatureByKey.size < MOST_REMEMBERED ? unclaimed : []) {
        const job = signatures.get(key);
        const signature = job ? signatureOf(job) : (this.signatureByKey.get(key) ?? '');
        signatureByKey.set(key, signature);
        keyBySignature.set(signature, key);
        this.keyBySignature.set(signature, key);
      }
      yield;
    }
    this.signatureByKey = signatureByKey;
    this.keyBySignature = keyBySignature;
  }
}
