import { ignoreRefusal } from '../redis/faults';
import { Allowance, Pace } from '../redis/pace';
import type { Command } from '../redis/replies';
import type { RedisServer } from '../redis/server';
import { scanKeys } from '../redis/walk';
import { Rerun } from '../server/rerun';
import { isQueue, queueNamedBy } from './bullmq/recognize';
import { BullmqSource } from './bullmq/source';
import { isNamespace, namespaceNamedBy, RUBY_LOCK } from './resque/recognize';
import { ResqueSource } from './resque/source';
import type { Source, SourceContext } from './source';
import { TRASH_PREFIX } from './trash';

/** SCAN takes one pattern. This one passes the last four letters of …schedule, delayed, failed, queues, meta, lock and index. */
const TELLING_KEYS = '*[adeilmn][delouy][celt][adeksx]';

// The shares of Redis's time. Reading jobs is charged for the client's parsing too, so together they stay under a tenth.
const SCAN_SHARE = 0.05;
const READ_SHARE = 0.06;

export interface Wanted {
  /** With none, all that are found. */
  namespaces: string[];
  prefixes: string[];
}

/** Finds the Resque namespaces and BullMQ queues on one server. */
export class Discovery {
  readonly scan = new Rerun(() => this.scanOnce());
  readonly pace: Pace;

  private readonly scopes = new Set<string>();
  private readonly reading: Allowance;
  private readonly locks = new Set<string>();

  constructor(
    readonly server: RedisServer,
    private readonly wanted: Wanted,
    private readonly shared: Pick<SourceContext, 'shelves' | 'masker'>,
    private readonly found: (source: Source) => void,
    watched: () => Promise<unknown>,
  ) {
    this.pace = new Pace(new Allowance(server, SCAN_SHARE, watched));
    this.reading = new Allowance(server, READ_SHARE, watched);
  }

  /** A whole scan that starts now, at full speed. */
  search(): Promise<void> {
    return this.pace.urgently(() => this.scan.fresh());
  }

  private async scanOnce(): Promise<void> {
    for (const namespace of this.wanted.namespaces) this.addNamespace(namespace);
    // The usual namespace need not wait for the scan to reach it.
    await this.consider('resque:queues');
    for await (const keys of scanKeys(this.server, this.pace, TELLING_KEYS)) {
      await Promise.all(keys.map((key) => this.consider(key)));
      if (this.scan.isSuperseded) return;
    }
  }

  private async consider(key: string): Promise<void> {
    const { namespaces, prefixes } = this.wanted;
    const send = (commands: Command[]) => this.pace.send(commands).catch(ignoreRefusal);
    if (key.endsWith(RUBY_LOCK)) this.locks.add(key);

    // When its last job has been discarded, only the trash shows that a source was there.
    const [, library, base] = new RegExp(`^${TRASH_PREFIX}(resque|bullmq):(.+):index$`, 's').exec(key) ?? [];
    if (key.startsWith('retryboard:') && !base) return;

    const namespace = library === 'resque' ? base : namespaceNamedBy(key);
    if (namespace && namespaces.length === 0 && !this.scopes.has(`resque:${namespace}`)) {
      if (base || (await isNamespace(send, namespace))) this.addNamespace(namespace);
    }
    const name = queueNamedBy(library === 'bullmq' ? `${base}:meta` : key);
    if (name && (prefixes.length === 0 || prefixes.includes(name.prefix))) {
      if (this.scopes.has(`bullmq:${name.prefix}:${name.queue}`)) return;
      if (base || (await isQueue(send, name)))
        this.add(new BullmqSource(this.context(), name.prefix, name.queue));
    }
  }

  private addNamespace(namespace: string): void {
    if (this.scopes.has(`resque:${namespace}`)) return;
    this.add(
      new ResqueSource(this.context(), namespace, {
        known: () => [...this.locks],
        search: () => this.search(),
      }),
    );
  }

  private add(source: Source): void {
    if (this.scopes.has(source.scope)) return;
    this.scopes.add(source.scope);
    this.found(source);
  }

  private context(): SourceContext {
    return { ...this.shared, server: this.server, pace: new Pace(this.reading) };
  }
}
