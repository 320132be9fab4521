import { hash } from 'node:crypto';
import { memberSpan } from '../../json/scan';
import { textsOf } from '../../redis/replies';
import { obtain } from '../../server/collections';
import { clampTime } from '../../server/time';
import { approximateTime } from '../failed-at';
import type { Particulars, Source } from '../source';
import type { Summarizer } from '../summary';
import { deadFacts, type FailureRecord, readFailure } from './failure';
import { GONE, JobList, type Listed } from './job-list';
import { ListMirror } from './list-mirror';
import type { Unread } from './list-read';
import { type Payload, signatureOf } from './payload';
import { KEY_STYLES, keysIn } from './record-keys';

export interface DeadEntry extends Listed {
  /** Where the payload's bytes stand in the record; both 0 when it is unreadable. */
  payloadStart: number;
  payloadEnd: number;
  signature: string;
  /** The counters that would exist were this job still retrying, separated by NUL. */
  counters: string;
  wasRequeued: boolean;
}

const LONGEST_KEPT_COUNTER = 300;

function countersOf(job: Payload): string {
  const counters = KEY_STYLES.flatMap((style) => keysIn(style, job)?.counter ?? []);
  return [...new Set(counters)].filter((counter) => counter.length <= LONGEST_KEPT_COUNTER).join('\0');
}

export function readDead(text: string) {
  const failure = readFailure(text);
  const job = failure?.payload() ?? null;
  return { failure, job, facts: deadFacts(text, failure, job), evidence: () => failure?.evidence() ?? {} };
}

/** The jobs in a namespace's failed lists. */
export class FailedLists {
  readonly mirror: ListMirror<DeadEntry>;
  private readonly latest = new Map<string, DeadEntry>();

  constructor(
    private readonly source: Source,
    private readonly namespace: string,
    private readonly summarizer: Summarizer,
  ) {
    this.mirror = new ListMirror<DeadEntry>(source, namespace, 'dead', {
      describe: async (unread) => unread.map((element) => this.entryOf(element)),
      added: (entry) => this.latest.set(entry.signature, entry),
      dropped: (entry) => this.latest.get(entry.signature) === entry && this.latest.delete(entry.signature),
      keySuffix: ({ name }) => (name === 'failed' ? '' : hash('sha1', name).slice(0, 6)),
    });
  }

  get isTruncated(): boolean {
    return [...this.mirror.lists.values()].some((list) => list.isPartial);
  }

  async refresh(): Promise<void> {
    const [others] = await this.source.context.pace.send([['smembers', `${this.namespace}:failed_queues`]]);
    const names = new Set(['failed', ...textsOf(others)]);
    for (const list of this.mirror.lists.values()) if (!names.has(list.name)) this.mirror.forget(list);
    await this.mirror.sync(
      [...names].map((name) => obtain(this.mirror.lists, name, () => new JobList(name, null))),
    );
  }

  has(signature: string): boolean {
    return this.latest.has(signature);
  }

  /** The last failure of each of these jobs that a failed list holds. */
  async failuresOf(signatures: string[]): Promise<Map<string, FailureRecord | null>> {
    const entries = signatures
      .flatMap((signature) => this.latest.get(signature) ?? [])
      .filter(({ position }) => position !== GONE);
    const records = await this.mirror.bytesOf(entries);
    return new Map(entries.map(({ signature }, i) => [signature, readFailure(records[i]?.toString())]));
  }

  async inspect(entry: DeadEntry): Promise<Particulars | null> {
    const bytes = await this.mirror.fetch(entry);
    const dead = bytes && readDead(bytes.toString());
    return dead && this.summarizer.particulars(dead.facts, dead.evidence());
  }

  private entryOf({ list, key, position, bytes }: Unread): DeadEntry {
    const { failure, job, facts } = readDead(bytes.toString());
    const { kind, args, argsTruncated, plainArgs, failures, message, failedAt } =
      this.summarizer.summarize(facts);
    // In Latin-1 an offset in the text is an offset in the bytes.
    const span = job ? memberSpan(bytes.toString('latin1'), 'payload') : undefined;
    return {
      kind,
      args,
      argsTruncated,
      plainArgs,
      failures,
      message,
      failedAt,
      key,
      list,
      position,
      at: clampTime(approximateTime(failedAt)),
      size: bytes.length,
      slot: 0,
      payloadStart: span?.start ?? 0,
      payloadEnd: span?.end ?? 0,
      signature: job ? signatureOf(job) : '',
      counters: job ? countersOf(job) : '',
      wasRequeued: failure?.wasRequeued ?? false,
    };
  }
}
