import type { SkipReason } from '../../contract/operations';
import { listOf, textOf, wire } from '../../redis/replies';
import { clampTime } from '../../util/time';
import { BatchWriter, persistently } from '../shared/batch';
import { tagOf } from '../shared/ids';
import { type Member, SetMirror } from '../shared/set-mirror';
import type {
  BatchResult,
  Entry,
  FullRecord,
  Ref,
  Source,
  SourceContext,
  SourceStatus,
  Step,
  Task,
} from '../adapter';
import type { Area } from '../../contract/filter';
import { Summarizer } from '../shared/summary';
import { Trash } from '../shared/trash';
import { Generation } from './generation';
import { JOB_FIELDS, readJob } from './record';
import { BULLMQ_ACTIONS } from './actions';
import { BULLMQ } from './library';

const SETS = { pending: 'delayed', dead: 'failed' } as const;
/** A delayed job's score is its due time shifted by 12 bits. */
const SCORES_PER_MS = { pending: 4096, dead: 1 };

const BESIDE_COPY = [':logs', ':next', ':processed', ':failed', ':unsuccessful'];

const keyOf = (jobId: string, failures: number) =>
  `${failures}_${/^[\da-z]+$/i.test(jobId) ? jobId : `_${Buffer.from(jobId, 'latin1').toString('base64url')}`}`;

function jobIdOf(key: string): string {
  const encoded = key.slice(key.indexOf('_') + 1);
  return encoded.startsWith('_') ? Buffer.from(encoded.slice(1), 'base64url').toString('latin1') : encoded;
}

export class BullmqSource implements Source {
  readonly library = BULLMQ;
  readonly id: string;
  readonly scope: string;
  readonly tag: string;

  private readonly base: string;
  private readonly summarizer = new Summarizer(this);
  private readonly trash: Trash;
  private readonly mirrors: Record<Area, SetMirror>;
  private paused = false;
  private exists = true;
  private readonly generation: Generation;

  constructor(
    readonly context: SourceContext,
    prefix: string,
    readonly queue: string,
  ) {
    this.id = `bullmq:${prefix}`;
    this.base = `${prefix}:${queue}`;
    this.scope = `bullmq:${this.base}`;
    this.tag = tagOf(context.server.name, this.scope);
    this.generation = new Generation((commands) => context.pace.send(commands), this.base);
    this.trash = new Trash(this, this.summarizer, {
      fields: JOB_FIELDS,
      read: (values, wasDead, key) => readJob(queue, jobIdOf(key), values, wasDead),
    });
    this.mirrors = {
      pending: this.mirrorOf('pending'),
      dead: this.mirrorOf('dead'),
      discarded: this.trash.mirror,
    };
  }

  async refresh(area: Area): Promise<void> {
    await Promise.all([this.mirrors[area].refresh(), area === 'pending' && this.readMeta()]);
    const { generation } = this;
    const matters = area !== 'discarded' && (this.mirrors[area].size > 0 || generation.oldLibrary);
    if (matters && generation.isStale) await generation.read();
  }

  status(): SourceStatus {
    const { oldLibrary } = this.generation;
    return {
      schedulerAlive: null,
      queues: this.exists ? [{ name: this.queue, paused: this.paused }] : [],
      problems: [
        ...Object.values(this.mirrors).flatMap(({ problem }) => problem ?? []),
        ...(oldLibrary
          ? [`the queue ${this.queue} is run by ${oldLibrary}, so its jobs are shown but cannot be changed`]
          : []),
      ],
    };
  }

  isTruncated(area: Area): boolean {
    return this.mirrors[area].isTruncated;
  }

  discardedBeyondLimit(): AsyncGenerator<Entry[]> {
    return this.trash.mirror.beyondLimit();
  }

  async locate(area: Area, refs: Ref[]): Promise<(Member | SkipReason)[]> {
    if (area === 'discarded') return this.trash.locate(refs);
    await this.mirrors[area].reread(refs.map(({ key }) => jobIdOf(key)));
    return refs.map(({ at, key }) => {
      const entry = this.mirrors[area].get(jobIdOf(key));
      if (!entry) return 'gone';
      return entry.at === at && entry.key === key ? entry : 'changed';
    });
  }

  async inspect(area: Area, entry: Member): Promise<FullRecord | null> {
    if (area === 'discarded') return this.trash.inspect(entry);
    const record = await this.mirrors[area].fetch(entry);
    if (!record) return null;
    const { jobRecord, details } = readJob(this.queue, entry.member, listOf(record), area === 'dead');
    return this.summarizer.fullRecord(jobRecord, details());
  }

  caveat(area: Area): string | undefined {
    const { oldLibrary } = this.generation;
    if (oldLibrary && area !== 'discarded')
      return `Its queue is run by ${oldLibrary}, so it cannot be changed.`;
    return area === 'pending' && this.paused
      ? 'Its queue is paused, so it waits until the queue is resumed.'
      : undefined;
  }

  dependsOnPending(): boolean {
    return false;
  }

  async *act(area: Area, tasks: Task<Member>[], step: Step): AsyncGenerator<BatchResult> {
    const { script, fieldsOf, postpones } = BULLMQ_ACTIONS[step.action];
    const set = area === 'discarded' ? undefined : SETS[area];
    const writer = new BatchWriter(this, step, script, {
      base: this.base,
      set,
      besideCopy: BESIDE_COPY,
      isLastTurn: step.isLastTurn,
    });
    if (area === 'discarded') {
      yield* this.trash.act(tasks, writer);
      return;
    }
    if (await persistently(() => this.generation.read())) {
      yield { outcomes: tasks.map(() => 'unsupported') };
      return;
    }

    // Lists order the jobs of one millisecond by id, and BullMQ by score.
    const inOrder = area === 'pending' ? tasks.toSorted((a, b) => a.entry.score - b.entry.score) : tasks;
    const batches = this.mirrors[area].act(inOrder, writer, (task) => ({
      id: task.entry.member,
      score: task.entry.score,
      failures: parseInt(task.entry.key),
      ...fieldsOf?.(task, area),
    }));
    const mustWait = (outcome?: string) => outcome === postpones && !step.isLastTurn;
    for await (const { batch, outcomes } of batches) {
      yield {
        outcomes: outcomes.filter((outcome) => !mustWait(outcome)),
        postponed: batch.filter((_, i) => mustWait(outcomes[i])),
      };
    }
  }

  evict(area: Area, entry: Member): void {
    this.mirrors[area].evict(entry);
  }

  private async readMeta(): Promise<void> {
    const meta = `${this.base}:meta`;
    const [paused, exists] = await this.context.pace.send([
      ['hget', meta, 'paused'],
      ['exists', meta],
    ]);
    this.paused = textOf(paused) !== null;
    this.exists = exists === 1;
  }

  private mirrorOf(area: keyof typeof SETS): SetMirror {
    return new SetMirror(this, area, {
      key: `${this.base}:${SETS[area]}`,
      // Failed jobs join at one end, which shows without help; a delayed one can move within the set.
      eventsKey: area === 'pending' ? `${this.base}:events` : undefined,
      fetch: (jobId) => ['hmget', wire(jobId, `${this.base}:`), ...JOB_FIELDS],
      read: ({ member, score }, record) => {
        const { jobRecord } = readJob(this.queue, member, listOf(record), area === 'dead');
        const at = clampTime(score / SCORES_PER_MS[area]);
        return { at, key: keyOf(member, jobRecord.failures), summary: this.summarizer.summarize(jobRecord) };
      },
    });
  }
}
