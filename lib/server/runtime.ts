import { type Logger, pino } from 'pino';
import type { Filter } from '../contract/filter';
import type { JobDetail, Sources } from '../contract/jobs';
import { Catalog } from '../catalog/catalog';
import { readDetail } from '../catalog/queries/detail';
import { exportJobs } from '../catalog/queries/export';
import { Lists } from '../catalog/queries/lists';
import { readOverview } from '../catalog/queries/overview';
import { Masker } from '../util/secrets/masker';
import { Operations } from '../operations/operations';
import { Policies } from '../policies/store';
import { reachable, RedisServer } from '../redis/server';
import { LIBRARIES } from '../sources/registry';
import { Access } from './access';
import type { Config } from './config';
import { Metrics } from './metrics';

/** Everything that one Retryboard process holds. */
export class Runtime {
  readonly libraries = LIBRARIES;
  readonly log: Logger;
  readonly access: Access;
  readonly catalog: Catalog;
  readonly lists: Lists;
  readonly operations: Operations;
  readonly policies: Policies;
  readonly metrics: Metrics;
  demoRun: Sources['demoRun'];
  private readonly servers: RedisServer[];

  constructor(readonly config: Config) {
    this.log = pino({
      level: config.logLevel,
      base: null,
      timestamp: pino.stdTimeFunctions.isoTime,
      formatters: { level: (level) => ({ level }) },
    });
    this.access = new Access(config, (user, address) => this.log.warn({ user, address }, 'wrong password'));
    this.servers = config.servers.map(({ name, address }) => new RedisServer(name, address, config.secrets));
    this.catalog = new Catalog(this.servers, {
      maxJobs: config.maxJobs,
      wanted: { namespace: config.namespaces, prefix: config.prefixes },
      masker: new Masker(config.maskKeys),
      onFault: (error) => this.logFault(error, 'reading failed'),
    });
    this.metrics = new Metrics(this.catalog);
    this.operations = new Operations(this.catalog, {
      keepMs: config.undoMs,
      onStart: (operation) => this.log.info(operation, 'operation started'),
      onEnd: (operation, cause) => {
        this.log[operation.status === 'failed' ? 'warn' : 'info'](operation, 'operation ended');
        this.metrics.count(operation);
        if (cause) this.logFault(cause, 'operation failed');
      },
    });
    this.policies = new Policies(this.servers, this.operations);
    this.lists = new Lists(this.catalog, () => this.policies.recent());
  }

  isHealthy(): Promise<boolean> {
    return reachable(this.servers).then(
      () => true,
      () => false,
    );
  }

  async sources(): Promise<Sources> {
    return { ...(await readOverview(this.catalog)), demoRun: this.demoRun };
  }

  async detail(id: string): Promise<JobDetail> {
    return readDetail(this.catalog, id, await this.policies.recent());
  }

  async export(filter: Filter, format: 'ndjson' | 'csv') {
    const { truncated } = await this.catalog.readAfresh(filter);
    return { chunks: exportJobs(this, filter, format), truncated };
  }

  /** Logs the stack alone: a Redis error's other fields hold its command, and so perhaps a password or a job. */
  logFault(error: unknown, message: string): void {
    this.log.error({ error: error instanceof Error ? error.stack : String(error) }, message);
  }

  async close(): Promise<void> {
    this.catalog.close();
    await this.operations.close();
    for (const server of this.servers) server.close();
  }
}
