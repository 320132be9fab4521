import { Redis, type RedisOptions } from 'ioredis';

type Client = Pick<Redis, 'hvals' | 'eval' | 'status'>;

// ioredis waits on timers that would keep a finished process alive, so here it never waits: the next use reconnects.
const OWN_OPTIONS = {
  protocol: 2,
  retryStrategy: () => null,
  sentinelRetryStrategy: () => null,
  failoverDetector: false,
  enableReadyCheck: false,
  enableOfflineQueue: true,
  disconnectTimeout: 0,
} satisfies RedisOptions;

function open(connection: object | string): Redis {
  const { url, ...given } =
    typeof connection === 'string' ? { url: connection } : (connection as { url?: string });
  const options = { ...given, ...OWN_OPTIONS };
  const client = url ? new Redis(url, options) : new Redis(options);
  // Failures surface through the commands.
  return client.on('error', () => {}).on('connect', () => client.stream.unref());
}

/** The application's own client, or a connection that is opened on demand and does not keep the process alive. */
export class PolicyConnection {
  private readonly given: Client | undefined;
  private own: Redis | undefined;

  constructor(private readonly connection: object | string) {
    if (typeof connection === 'object' && 'hvals' in connection) this.given = connection as Client;
  }

  get isEndedByApplication(): boolean {
    return this.given?.status === 'end';
  }

  /** The command must be safe to repeat. */
  async send<Reply>(command: (client: Client) => Promise<Reply>): Promise<Reply> {
    if (this.given) return command(this.given);
    const client = this.ownClient();
    const wasReady = client.status === 'ready';
    try {
      return await command(client);
    } catch (error) {
      // One dropped connection is no outage, but one that `close` ended must stay closed.
      if (wasReady && this.own && client.status === 'end') return command(this.ownClient());
      throw error;
    }
  }

  close(): void {
    this.own?.disconnect();
    this.own = undefined;
  }

  private ownClient(): Redis {
    if (!this.own || this.own.status === 'end') this.own = open(this.connection);
    return this.own;
  }
}
