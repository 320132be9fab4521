import { waitAtMost } from '../util/time';
import type { Command } from './replies';
import type { RedisServer } from './server';

/** How far ahead of its share background reading may run, so that a small Redis is refreshed without a pause. */
const BURST_MS = 500;

/** A share of one Redis server's time. Waiting for a reply is charged as if Redis were busy throughout. */
export class Allowance {
  private spentUntil = 0;
  private lastReplyAt = 0;

  constructor(
    readonly server: RedisServer,
    private readonly share: number,
    /** Settles once somebody is looking. */
    readonly watched: () => Promise<unknown>,
  ) {}

  get pauseMs(): number {
    return this.spentUntil - BURST_MS - performance.now();
  }

  charge(sentAt: number): void {
    const now = performance.now();
    // Calls in flight together queue behind each other, so the overlap is counted once.
    const busyMs = Math.max(0, now - Math.max(sentAt + this.server.latencyMs, this.lastReplyAt));
    this.spentUntil = Math.max(this.spentUntil, sentAt) + busyMs / this.share;
    this.lastReplyAt = now;
  }
}

/** Reads within an allowance, except while somebody is waiting for the result. */
export class Pace {
  private waiting = 0;
  private readonly sleepers = new Set<() => void>();

  constructor(private readonly allowance: Allowance) {}

  get isUrgent(): boolean {
    return this.waiting > 0;
  }

  /** Waits for the allowance, as `send` does. */
  async turn(): Promise<void> {
    if (this.mustPause) await this.pause();
  }

  async send(commands: Command[], node?: Parameters<RedisServer['send']>[1]): Promise<unknown[]> {
    if (commands.length === 0) return [];
    if (this.mustPause) await this.pause();
    const sentAt = performance.now();
    const replies = await this.allowance.server.send(commands, node);
    if (!this.isUrgent) this.allowance.charge(sentAt);
    return replies;
  }

  /** Paces a read of several steps as a whole. A pause between them could be taken for Redis not answering. */
  async run<Value>(read: () => Promise<Value>): Promise<Value> {
    await this.turn();
    const startedAt = performance.now();
    const value = await this.urgently(read);
    if (!this.isUrgent) this.allowance.charge(startedAt);
    return value;
  }

  async urgently<Value>(work: () => Promise<Value>): Promise<Value> {
    this.waiting++;
    for (const wake of this.sleepers) wake();
    try {
      return await work();
    } finally {
      this.waiting--;
    }
  }

  private get mustPause(): boolean {
    return !this.isUrgent && this.allowance.pauseMs > 1;
  }

  /** A read that is long enough to need a pause also waits there while nobody is looking. */
  private async pause(): Promise<void> {
    let wake = () => {};
    const urgent = new Promise<void>((resolve) => this.sleepers.add((wake = resolve)));
    await waitAtMost(this.allowance.pauseMs, urgent);
    await Promise.race([urgent, this.allowance.watched()]);
    this.sleepers.delete(wake);
  }
}
