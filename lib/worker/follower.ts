import { randomUUID } from 'node:crypto';
import { Redis, type RedisOptions } from 'ioredis';
import type { StoredPolicy } from '../api/policies';
import type { Schedule } from '../backoff/types';
import { type Announcement, POLICIES_KEY, policyFor, readPolicy, WORKERS_KEY } from '../policies/records';
import { Rerun } from '../server/rerun';
import { waitAtMost } from '../server/time';
import { workerOf } from './job-redis';
import ANNOUNCE from './lua/announce.lua';
import type { RetryableJob } from './types';

const SYNC_EVERY_MS = 2000;
const ANNOUNCED_FOR_MS = 10_000;
const PATIENCE_MS = 1000;
const MOST_NAMES = 1000;

type Client = Pick<Redis, 'hvals' | 'eval' | 'status'>;

function open(connection: object | string): Redis {
  const own = { maxRetriesPerRequest: 1, protocol: 2 } satisfies RedisOptions;
  const { url, ...options } =
    typeof connection === 'string' ? { url: connection } : (connection as { url?: string });
  const client = url ? new Redis(url, { ...options, ...own }) : new Redis({ ...options, ...own });
  // Failures surface through the commands, and this connection must not keep a finished process alive.
  return client.on('error', () => {}).on('connect', () => client.stream.unref());
}

interface Served {
  worker?: ReturnType<typeof workerOf>;
  jobNames: Set<string>;
  announced: string;
}

/** Keeps up with the policies saved in the dashboard, and tells it which ones this worker follows. */
export class Follower {
  private readonly id = randomUUID();
  private readonly queues = new Map<string, Served>();
  private readonly syncing = new Rerun(() => this.sync());
  private saved: StoredPolicy[] = [];
  private own: Redis | undefined;
  private timer: NodeJS.Timeout | undefined;
  private isFailing = false;

  constructor(
    private readonly connection: object | string,
    private readonly inCode: Schedule,
    private readonly report: (error: unknown) => void,
  ) {}

  serve(queue: string, job?: RetryableJob): void {
    const served = this.queues.get(queue) ?? { jobNames: new Set(), announced: '' };
    served.worker = job && workerOf(job);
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
    const leaving = [...this.queues.values()].map((served) => this.announce(served, ''));
    this.queues.clear();
    await waitAtMost(PATIENCE_MS, Promise.allSettled(leaving));
    this.own?.disconnect();
    this.own = undefined;
  }

  private get client(): Client {
    const isClient = typeof this.connection === 'object' && 'hvals' in this.connection;
    return isClient ? (this.connection as Client) : (this.own ??= open(this.connection));
  }

  private async tick(): Promise<void> {
    const isOver =
      [...this.queues.values()].every(({ worker }) => worker?.closing) || this.client.status === 'end';
    if (isOver) return this.close();
    try {
      await this.syncing.current();
      this.isFailing = false;
    } catch (error) {
      if (!this.isFailing) this.report(error);
      this.isFailing = true;
      this.saved = [];
    }
  }

  private async sync(): Promise<void> {
    this.saved = (await this.client.hvals(POLICIES_KEY)).flatMap((text) => readPolicy(text) ?? []);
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
    await this.client.eval(ANNOUNCE, 1, WORKERS_KEY, previous, text, Date.now(), ANNOUNCED_FOR_MS);
  }
}
