import { randomUUID } from 'node:crypto';
import type { StoredPolicy } from '../contract/policies';
import type { Schedule } from '../backoff/dialects/registry';
import { type Announcement, POLICIES_KEY, policyFor, readPolicy, WORKERS_KEY } from '../contract/records';
import { Rerun } from '../util/rerun';
import { waitAtMost } from '../util/time';
import { workerOf } from './job-redis';
import ANNOUNCE from './lua/announce.lua';
import type { PolicyConnection } from './policy-connection';
import type { RetryableJob } from './types';

const SYNC_EVERY_MS = 2000;
const ANNOUNCED_FOR_MS = 10_000;
const PATIENCE_MS = 1000;
const MOST_NAMES = 1000;

interface Served {
  /** Empty until the first job, which is the only way to a worker. */
  workers: Set<{ closing?: unknown }>;
  jobNames: Set<string>;
  announced: string;
}

/** Keeps up with the policies saved in the dashboard, and tells it which ones this worker follows. */
export class Follower {
  private readonly id = randomUUID();
  private readonly queues = new Map<string, Served>();
  private readonly syncing = new Rerun(() => this.sync());
  private saved: StoredPolicy[] = [];
  private timer: NodeJS.Timeout | undefined;
  private isFailing = false;

  constructor(
    private readonly connection: PolicyConnection,
    private readonly inCode: Schedule,
    private readonly report: (error: unknown) => void,
  ) {}

  serve(queue: string, job?: RetryableJob): void {
    const served = this.queues.get(queue) ?? { workers: new Set(), jobNames: new Set(), announced: '' };
    const worker = job && workerOf(job);
    if (worker) served.workers.add(worker);
    if (job && served.jobNames.size < MOST_NAMES) served.jobNames.add(job.name);
    this.queues.set(queue, served);
    if (this.timer) return;
    this.timer = setInterval(() => void this.tick(), SYNC_EVERY_MS).unref();
    void this.tick();
  }

  /** The saved policy for this job, or the one in code where none is saved or Redis does not say. */
  async policyOf(job: RetryableJob): Promise<Schedule> {
    if (!this.syncing.hasSucceeded && !this.isFailing) await waitAtMost(PATIENCE_MS, this.tick());
    return policyFor(this.saved, job.queueName, job.name) ?? this.inCode;
  }

  async close(): Promise<void> {
    clearInterval(this.timer);
    this.timer = undefined;
    await waitAtMost(PATIENCE_MS, Promise.all([...this.queues.keys()].map((queue) => this.leave(queue))));
    this.connection.close();
  }

  private async leave(queue: string): Promise<void> {
    const served = this.queues.get(queue);
    this.queues.delete(queue);
    // An entry that cannot be removed lapses.
    if (served?.announced) await this.announce(served, '').catch(() => {});
  }

  /** Forgets the workers that have closed, and gives the queues that are left with none. */
  private dropClosedWorkers(): string[] {
    const deserted: string[] = [];
    for (const [queue, { workers }] of this.queues) {
      if (workers.size === 0) continue;
      for (const worker of workers) if (worker.closing) workers.delete(worker);
      if (workers.size === 0) deserted.push(queue);
    }
    return deserted;
  }

  private async tick(): Promise<void> {
    const deserted = this.dropClosedWorkers();
    if (deserted.length === this.queues.size || this.connection.isEndedByApplication) return this.close();
    for (const queue of deserted) void this.leave(queue);
    try {
      await this.syncing.current();
      this.isFailing = false;
    } catch (error) {
      // Closing cuts short a read that is under way.
      if (!this.timer) return;
      if (!this.isFailing) this.report(error);
      this.isFailing = true;
      this.saved = [];
    }
  }

  private async sync(): Promise<void> {
    const records = await this.connection.send((client) => client.hvals(POLICIES_KEY));
    this.saved = records.flatMap((text) => readPolicy(text) ?? []);
    for (const [queue, served] of this.queues) {
      const names = [
        null,
        ...served.jobNames,
        ...this.saved.flatMap((policy) => (policy.queue === queue && policy.jobName) || []),
      ];
      const following = [
        ...new Set(names.flatMap((name) => policyFor(this.saved, queue, name)?.name ?? [])),
      ].sort();
      const announcement: Announcement = { v: 1, id: this.id, queue, inCode: this.inCode, following };
      // Following matters more than saying so, and needs only the right to read.
      await this.announce(served, JSON.stringify(announcement)).catch(() => {});
    }
  }

  private async announce(served: Served, text: string): Promise<void> {
    const previous = served.announced;
    served.announced = text;
    await this.connection.send((client) =>
      client.eval(ANNOUNCE, 1, WORKERS_KEY, previous, text, Date.now(), ANNOUNCED_FOR_MS),
    );
  }
}
