/** Work that is repeated, one run at a time, however many ask for it. */
export class Rerun {
  /** When the last run that succeeded began and ended; 0 before the first. */
  startedAt = 0;
  endedAt = 0;

  private running: Promise<void> | null = null;
  private queued: Promise<void> | null = null;
  private promised: Promise<void> | null = null;

  constructor(private readonly work: () => Promise<void>) {}

  get hasSucceeded(): boolean {
    return this.endedAt > 0;
  }

  /** True when the run under way is routine and will be followed by a fresh one, so that it may as well stop. */
  get isSuperseded(): boolean {
    return this.queued !== null && this.hasSucceeded && this.running !== this.promised;
  }

  /** The run under way, or else a new one. */
  current(): Promise<void> {
    return (this.running ??= this.run().finally(() => (this.running = null)));
  }

  /** A run that begins no earlier than this call. */
  fresh(): Promise<void> {
    if (!this.running) return (this.promised = this.current());
    const again = () => {
      this.queued = null;
      return (this.promised = this.current());
    };
    return (this.queued ??= this.running.then(again, again));
  }

  private async run(): Promise<void> {
    const startedAt = Date.now();
    await this.work();
    [this.startedAt, this.endedAt] = [startedAt, Date.now()];
  }
}
