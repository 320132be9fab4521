import type { SkipReason } from '../../api/operations';
import { listOf, textOf, wire } from '../../redis/replies';
import { clampTime } from '../../server/time';
import { tagOf, trashKeyOf } from '../ids';
import { type Member, SetMirror } from '../set-mirror';
import type { Area, Particulars, Ref, Source, SourceContext, SourceStatus, Step, Target } from '../source';
import { Summarizer } from '../summary';
import { Trash } from '../trash';
import { JOB_FIELDS, readJob } from './record';
import { ACT_ON_JOBS, ACT_ON_TRASH } from './scripts';

const SETS = { pending: 'delayed', dead: 'failed' } as const;
/** A delayed job's score is its due time shifted by 12 bits. */
const SCORES_PER_MS = { pending: 4096, dead: 1 };

const keyOf = (jobId: string, failures: number) =>
  `${failures}_${/^[\da-z]+$/i.test(jobId) ? jobId : `_${Buffer.from(jobId, 'latin1').toString('base64url')}`}`;

function jobIdOf(key: string): string {
  const encoded = key.slice(key.indexOf('_') + 1);
  return encoded.startsWith('_') ? Buffer.from(encoded.slice(1), 'base64url').toString('latin1') : encoded;
}

export class BullmqSource implements Source {
  readonly library = 'bullmq';
  readonly id: string;
  readonly scope: string;
  readonly tag: string;

  private readonly base: string;
  private readonly summarizer = new Summarizer(this);
  private readonly trash: Trash;
  private readonly mirrors: Record<Area, SetMirror>;
  private paused = false;
  private exists = true;

  constructor(
    readonly context: SourceContext,
    prefix: string,
    private readonly queue: string,
  ) {
    this.id = `bullmq:${prefix}`;
    this.base = `${prefix}:${queue}`;
    this.scope = `bullmq:${this.base}`;
    this.tag = tagOf(context.server.name, this.scope);
    this.trash = new Trash(this, this.summarizer, {
      fields: JOB_FIELDS,
      read: (values, wasDead) => readJob(queue, values, wasDead),
    });
    this.mirrors = {
      pending: this.mirrorOf('pending'),
      dead: this.mirrorOf('dead'),
      discarded: this.trash.mirror,
    };
  }

  async refresh(area: Area): Promise<void> {
    await Promise.all([this.mirrors[area].refresh(), area === 'pending' && this.readMeta()]);
  }

  status(): SourceStatus {
    return {
      schedulerAlive: null,
      queues: this.exists ? [{ name: this.queue, paused: this.paused }] : [],
      problems: Object.values(this.mirrors).flatMap(({ problem }) => problem ?? []),
    };
  }

  isTruncated(area: Area): boolean {
    return this.mirrors[area].isTruncated;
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

  async inspect(area: Area, entry: Member): Promise<Particulars | null> {
    if (area === 'discarded') return this.trash.inspect(entry);
    const record = await this.mirrors[area].fetch(entry);
    if (!record) return null;
    const { facts, evidence } = readJob(this.queue, listOf(record), area === 'dead');
    const libraryId = Buffer.from(entry.member, 'latin1').toString();
    return this.summarizer.particulars(facts, { ...evidence(), libraryId });
  }

  caveat(area: Area): string | undefined {
    return area === 'pending' && this.paused
      ? 'Its queue is paused, so it waits until the queue is resumed.'
      : undefined;
  }

  dependsOnPending(): boolean {
    return false;
  }

  act(area: Area, targets: Target<Member>[], step: Step) {
    if (area === 'discarded') return this.trash.act(targets, step, ACT_ON_TRASH, [this.base]);
    return this.mirrors[area].act(
      targets,
      step,
      ACT_ON_JOBS,
      [this.scope, this.base, SETS[area]],
      ({ entry, dueAt }) => [
        wire(entry.member),
        entry.score,
        parseInt(entry.key),
        step.action === 'discard' ? trashKeyOf(area, entry) : dueAt,
      ],
    );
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
        const { facts } = readJob(this.queue, listOf(record), area === 'dead');
        const at = clampTime(score / SCORES_PER_MS[area]);
        return { at, key: keyOf(member, facts.failures), summary: this.summarizer.summarize(facts) };
      },
    });
  }
}
