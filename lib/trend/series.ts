import type { Sample } from './sample';

const [MINUTE, HOUR] = [60_000, 3_600_000];

/** The older the samples, the fewer are kept: 852 in all, over a week. */
export const TIERS = [
  { everyMs: 5000, keptMs: 15 * MINUTE },
  { everyMs: MINUTE, keptMs: 3 * HOUR },
  { everyMs: 5 * MINUTE, keptMs: 13 * HOUR },
  { everyMs: 30 * MINUTE, keptMs: 7 * 24 * HOUR },
] as const;
export type Tier = (typeof TIERS)[number];

/** Samples in memory. Each tier keeps the first of each of its intervals. */
export class Series {
  private readonly tiers = new Map(TIERS.map((tier) => [tier, new Map<number, Sample>()]));

  lacks(at: number): boolean {
    return !this.tiers.get(TIERS[0])?.has(Math.floor(at / TIERS[0].everyMs));
  }

  add(sample: Sample, now: number): void {
    for (const [{ everyMs, keptMs }, samples] of this.tiers) {
      const interval = Math.floor(sample.at / everyMs);
      if (sample.at < (samples.get(interval)?.at ?? Infinity)) samples.set(interval, sample);
      for (const [old, { at }] of samples) if (at <= now - keptMs) samples.delete(old);
    }
  }

  /** Oldest first. */
  since(from: number): Sample[] {
    const byTime = new Map<number, Sample>();
    for (const samples of this.tiers.values())
      for (const sample of samples.values()) if (sample.at >= from) byTime.set(sample.at, sample);
    return [...byTime.values()].sort((a, b) => a.at - b.at);
  }
}
