/** Work that is repeated, one run at a time, however many ask for it. */
export class Rerun {
  /** When the last run that succeeded began; 0 before the first. */
  startedAt = 0;

  private running: Promise<void> | null = null;
  private queued: Promise<void> | null = null;

  constructor(private readonly work: () => Promise<void>) {}

  get hasSucceeded(): boolean {
    return this.startedAt > 0;
  }

  /** The run under way, or else a new one. */
  current(): Promise<void> {
    return (this.running ??= this.run().finally(() => (this.running = null)));
  }

  /** A run that begins no earlier than this call. */
  fresh(): Promise<void> {
    if (!this.running) return this.current();
    const again = () => {
      this.queued = null;
      return this.current();
    };
    return (this.queued ??= this.running.then(again, again));
  }

  private async run(): Promise<void> {
    const startedAt = Date.now();
    await this.work();
    this.startedAt = startedAt;
  }
}
