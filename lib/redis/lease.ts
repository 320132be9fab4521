import { randomUUID } from 'node:crypto';
import leaseLua from './lua/lease.lua';
import { script } from './script';
import type { RedisServer } from './server';

const LEASE = script(leaseLua);

/** The note that a lease's owner left in it; undefined while nobody has the lease. */
export const noteIn = (stored: string | null): string | undefined => stored?.split(':').slice(2).join(':');

/** The right to do one piece of work for all instances. It lapses unless it is renewed. */
export class Lease {
  private readonly owner = randomUUID();
  private heldUntil = -Infinity;

  constructor(
    private readonly server: RedisServer,
    private readonly key: string,
    private readonly lastsMs: number,
  ) {}

  get isHeld(): boolean {
    return performance.now() < this.heldUntil;
  }

  async renew(note = ''): Promise<boolean> {
    const sentAt = performance.now();
    this.heldUntil = (await this.send(this.lastsMs, note)) === 1 ? sentAt + this.lastsMs : -Infinity;
    return this.isHeld;
  }

  /** Lets another instance take over at once. If this fails, the lease lapses. */
  async giveUp(): Promise<void> {
    const wasHeld = this.isHeld;
    this.heldUntil = -Infinity;
    if (wasHeld) await this.send(0, '').catch(() => {});
  }

  private send(ms: number, note: string): Promise<unknown> {
    return this.server.promptly(this.server.run(LEASE, [this.key], [this.owner, ms, note]));
  }
}
