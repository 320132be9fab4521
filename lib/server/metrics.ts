import { Counter, Gauge, Registry } from 'prom-client';
import type { Operation } from '../contract/operations';
import { isProblem } from '../contract/problem';
import type { Catalog } from '../catalog/catalog';
import { readOverview } from '../catalog/queries/overview';

/** Well inside Prometheus's default scrape timeout of ten seconds. */
const PATIENCE_MS = 5000;

export class Metrics {
  readonly contentType = Registry.PROMETHEUS_CONTENT_TYPE;
  private readonly counters = new Registry();

  private readonly operations = new Counter({
    name: 'retryboard_operations_total',
    help: 'Operations that ended on this instance',
    labelNames: ['action', 'status'],
    registers: [this.counters],
  });

  private readonly operationJobs = new Counter({
    name: 'retryboard_operation_jobs_total',
    help: 'Jobs that those operations did or skipped',
    labelNames: ['action', 'outcome'],
    registers: [this.counters],
  });

  constructor(private readonly catalog: Catalog) {}

  count({ action, status, done, skipped }: Operation): void {
    this.operations.inc({ action, status });
    this.operationJobs.inc({ action, outcome: 'done' }, done);
    this.operationJobs.inc({ action, outcome: 'skipped' }, skipped);
  }

  /** Answers with Redis down too, since that is what an alert most needs to know. */
  async scrape(): Promise<string> {
    const overview = await readOverview(this.catalog, PATIENCE_MS).catch((error: unknown) => {
      if (!isProblem(error)) throw error;
    });
    const gauges = new Registry();
    const gauge = (name: string, help: string, ...labelNames: string[]) =>
      new Gauge({ name: `retryboard_${name}`, help, labelNames, registers: [gauges] });
    const byQueue = ['server', 'source', 'queue'];

    const up = gauge('redis_up', 'Whether the Redis server answers', 'server');
    for (const { name, fault } of this.catalog.servers) up.set({ server: name }, fault ? 0 : 1);
    gauge('catalog_complete', 'Whether the counts cover every job').set(
      Number(overview?.complete === true && !overview.truncated),
    );

    const pending = gauge('pending_jobs', 'Jobs waiting for their due time', ...byQueue, 'state');
    const overdue = gauge(
      'overdue_jobs',
      'Pending jobs more than ten seconds past their due time',
      ...byQueue,
    );
    const dead = gauge('dead_jobs', 'Jobs that gave up', ...byQueue);
    const oldest = gauge('oldest_overdue_seconds', 'How long ago the oldest overdue job was due', ...byQueue);
    const scheduler = gauge(
      'scheduler_alive',
      'Whether the scheduler is alive, for a library that has one',
      'server',
      'source',
    );

    for (const { id: source, server, schedulerAlive, queues } of overview?.sources ?? []) {
      if (schedulerAlive !== null) scheduler.set({ server, source }, Number(schedulerAlive));
      for (const { name, counts, oldestOverdueAt } of queues) {
        const labels = { server, source, queue: name ?? '' };
        for (const state of ['retrying', 'scheduled', 'unreadable'] as const)
          pending.set({ ...labels, state }, counts[state]);
        overdue.set(labels, counts.overdue);
        dead.set(labels, counts.dead);
        oldest.set(labels, oldestOverdueAt ? (Date.now() - Date.parse(oldestOverdueAt)) / 1000 : 0);
      }
    }
    return Registry.merge([gauges, this.counters]).metrics();
  }
}
