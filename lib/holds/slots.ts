/** Hands out due times from a hold's end on, so that with the jobs already due there they come at its rate. */
export class Slots {
  private count = 0;
  private passed = 0;
  private readonly returned: number[] = [];

  constructor(
    private readonly start: number,
    private readonly perSecond: number,
    /** The due times from `start` on of the jobs that it covers already, ascending. */
    private readonly taken: number[],
  ) {}

  next(): number {
    const returned = this.returned.pop();
    if (returned !== undefined) return returned;
    for (; (this.taken[this.passed] ?? Infinity) < this.timeOf(this.count + 1); this.count++) this.passed++;
    return this.timeOf(this.count++);
  }

  /** For the times of jobs that could not be moved. */
  giveBack(times: number[]): void {
    for (const time of times) this.returned.push(time);
    this.returned.sort((a, b) => b - a);
  }

  private timeOf(slot: number): number {
    return this.start + Math.floor((slot * 1000) / this.perSecond);
  }
}
