import { hash } from 'node:crypto';
import { memberSpan } from '../../util/json/scan';
import { textsOf } from '../../redis/replies';
import { obtain, tally } from '../../util/collections';
import { clampTime } from '../../util/time';
import { approximateTime } from '../shared/failed-at';
import type { FullRecord, Source } from '../adapter';
import type { Summarizer } from '../shared/summary';
import { deadJob, type FailureRecord, readFailure } from './failure';
import { classNameOf, GONE, JobList, type Listed } from './job-list';
import { ListMirror } from './list-mirror';
import type { Unread } from './list-read';
import { signatureOf, wrapperIn } from './payload';
import { countersOf } from './record-keys';
import type { RecordScan } from './record-scan';

/** A job has no more attempts than this, and more would make its batch slow. */
const MOST_REPEATS = 100;

export interface DeadEntry extends Listed {
  /** Where the payload's bytes stand in the record; both 0 when it is unreadable. */
  payloadStart: number;
  payloadEnd: number;
  signature: string;
  /** The counters that would exist were this job still retrying, separated by NUL. */
  counters: string;
  wasRequeued: boolean;
  /** The first scan that is sure to find its counter, if it has one. */
  firstScan: number;
}

/** The same for all attempts of a job. Active Job changes the payload with each, but keeps the id. */
export const identityOf = ({ libraryId, signature }: { libraryId?: string; signature: string }): string =>
  libraryId ?? signature;

export function readDead(text: string) {
  const failure = readFailure(text);
  const job = failure?.payload() ?? null;
  return { failure, job, jobRecord: deadJob(text, failure, job), details: () => failure?.details() ?? {} };
}

/** The jobs in a namespace's failed lists. */
export class FailedLists {
  readonly mirror: ListMirror<DeadEntry>;
  /** By class, the `firstScan` of its newest entry. */
  readonly scanNeededBy = new Map<string, number>();
  private readonly latest = new Map<string, DeadEntry>();
  private readonly copies = new Map<string, number>();

  constructor(
    private readonly source: Source,
    private readonly prefix: string,
    private readonly summarizer: Summarizer,
    private readonly scan: RecordScan,
  ) {
    this.mirror = new ListMirror<DeadEntry>(source, prefix, 'dead', {
      describe: async (unread) => unread.map((element) => this.entryOf(element)),
      added: (entry) => this.added(entry),
      dropped: (entry) => this.dropped(entry),
      keySuffix: ({ name }) => (name === 'failed' ? '' : hash('sha1', name).slice(0, 6)),
    });
  }

  get isTruncated(): boolean {
    return [...this.mirror.lists.values()].some((list) => list.isPartial);
  }

  async refresh(): Promise<void> {
    const [others] = await this.source.context.pace.send([['smembers', `${this.prefix}failed_queues`]]);
    const names = new Set(['failed', ...textsOf(others)]);
    for (const list of this.mirror.lists.values()) if (!names.has(list.name)) this.mirror.forget(list);
    await this.mirror.sync(
      [...names].map((name) => obtain(this.mirror.lists, name, () => new JobList(name, null))),
    );
  }

  has(signature: string): boolean {
    return this.latest.has(signature);
  }

  /** How many entries may be attempts of this one's job. */
  copiesOf(entry: Parameters<typeof identityOf>[0]): number {
    return this.copies.get(identityOf(entry)) ?? 0;
  }

  /** Gives a function that names the other entries which may be attempts of a job, for lua/repeats.lua. */
  repeatFinder(): (job: { key: string; libraryId?: string; signature?: string }) => string[] | undefined {
    const keys = new Map<string | undefined, string[]>();
    for (const entry of this.mirror.entries())
      if (entry.signature) obtain(keys, identityOf(entry), () => []).push(entry.key);
    return ({ key, libraryId, signature }) => {
      const others = keys.get(libraryId ?? signature)?.filter((other) => other !== key);
      return others?.length ? others.slice(-MOST_REPEATS) : undefined;
    };
  }

  /** The last failure of each of these jobs that a failed list holds. */
  async failuresOf(signatures: string[]): Promise<Map<string, FailureRecord | null>> {
    const entries = signatures
      .flatMap((signature) => this.latest.get(signature) ?? [])
      .filter(({ position }) => position !== GONE);
    const records = await this.mirror.bytesOf(entries);
    return new Map(entries.map(({ signature }, i) => [signature, readFailure(records[i]?.toString())]));
  }

  async inspect(entry: DeadEntry): Promise<FullRecord | null> {
    const bytes = await this.mirror.fetch(entry);
    const dead = bytes && readDead(bytes.toString());
    return dead && this.summarizer.fullRecord(dead.jobRecord, dead.details());
  }

  private added(entry: DeadEntry): void {
    if (!entry.signature) return;
    this.latest.set(entry.signature, entry);
    tally(this.copies, identityOf(entry), 1);
    this.scanNeededBy.set(classNameOf(entry), entry.firstScan);
  }

  private dropped(entry: DeadEntry): void {
    if (this.latest.get(entry.signature) === entry) this.latest.delete(entry.signature);
    tally(this.copies, identityOf(entry), -1);
  }

  private entryOf({ list, key, position, bytes }: Unread): DeadEntry {
    const { failure, job, jobRecord } = readDead(bytes.toString());
    const { shared, args, argsTruncated, plainArgs, displayArgs, libraryId, failures, message, failedAt } =
      this.summarizer.summarize(jobRecord);
    // In Latin-1 an offset in the text is an offset in the bytes.
    const span = job ? memberSpan(bytes.toString('latin1'), 'payload') : undefined;
    return {
      shared,
      args,
      argsTruncated,
      plainArgs,
      displayArgs,
      libraryId,
      failures,
      message,
      failedAt,
      key,
      list,
      position,
      wrapper: wrapperIn(job, bytes.subarray(span?.start, span?.end)),
      at: clampTime(approximateTime(failure?.error.failedAt ?? null)),
      size: bytes.length,
      slot: 0,
      payloadStart: span?.start ?? 0,
      payloadEnd: span?.end ?? 0,
      signature: job ? signatureOf(job) : '',
      counters: job ? countersOf(job).join('\0') : '',
      wasRequeued: failure?.wasRequeued ?? false,
      firstScan: this.scan.next,
    };
  }
}
