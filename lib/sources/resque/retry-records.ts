import type { Pace } from '../../redis/pace';
import { Portion, readStrings } from '../../redis/walk';
import type { Counters } from './counters';
import type { FailedLists } from './failed-lists';
import { type FailureRecord, readFailure } from './failure';
import { type Payload, readPayload, signatureOf } from './payload';
import {
  counterKeyOf,
  KEY_STYLES,
  keysIn,
  type KeyStyle,
  type RecordKeys,
  showsDefaultIdentifier,
} from './record-keys';
import type { RecordScan } from './record-scan';

/** A delayed job, and what Redis holds about its failures. */
export interface Dossier {
  text: string;
  job: Payload | null;
  /** Set once a counter or a failure record is found under them. */
  keys: RecordKeys | null;
  counter: string | null;
  failure: FailureRecord | null;
  /** Set when no failure record stands under a key that can be derived from the job. */
  signature: string | undefined;
}

interface Guess {
  dossier: Dossier;
  keys: RecordKeys;
  style?: KeyStyle;
}

/** Finds the counter and failure record of delayed jobs, without their classes. */
export class RetryRecords {
  /** A namespace mostly keeps to one style, so the last one that worked is tried first. */
  private likelyStyle = KEY_STYLES[0] as KeyStyle;
  private readonly portion = new Portion(2000);

  constructor(
    private readonly pace: Pace,
    private readonly namespace: string,
    private readonly scan: RecordScan,
    private readonly counters: Counters,
    private readonly failedLists: FailedLists,
  ) {}

  /** `knownKeys` holds, by position, where an earlier look found them. */
  async lookUp(elements: Buffer[], knownKeys: (RecordKeys | null)[] = []): Promise<Dossier[]> {
    const dossiers = elements.map((bytes): Dossier => {
      const text = bytes.toString();
      return { text, job: readPayload(text), keys: null, counter: null, failure: null, signature: undefined };
    });
    const unexplained = () => dossiers.filter(({ job, failure }) => job && !failure);

    const first = this.likelyStyle;
    await this.try(
      dossiers.flatMap((dossier, i) => {
        const keys = knownKeys[i];
        return keys ? [{ dossier, keys }] : guessesFor(dossier, [first]);
      }),
    );
    await this.try(unexplained().flatMap((dossier) => guessesFor(dossier, KEY_STYLES)));

    const leftovers = unexplained();
    for (const dossier of leftovers) dossier.signature = dossier.job ? signatureOf(dossier.job) : undefined;
    await this.try(
      leftovers.flatMap((dossier) => {
        const failure = this.scan.failureKeyOf(dossier.signature ?? '');
        // A job that changes its own arguments is counted under their old form, and fails under the new one.
        return failure
          ? [{ dossier, keys: { counter: dossier.keys?.counter ?? counterKeyOf(failure), failure } }]
          : [];
      }),
    );

    // Without the suppressing backend, a retrying job's errors are in the failed list.
    const counted = unexplained().filter(({ counter }) => counter !== null);
    const failures = await this.failedLists.failuresOf(counted.map(({ signature }) => signature ?? ''));
    for (const dossier of counted) dossier.failure = failures.get(dossier.signature ?? '') ?? null;
    return dossiers;
  }

  private async try(guesses: Guess[]): Promise<void> {
    const names: string[] = [];
    for (const { keys } of guesses)
      names.push(`${this.namespace}:${keys.counter}`, `${this.namespace}:${keys.failure}`);
    const values = await readStrings(this.pace, names, this.portion);

    guesses.forEach(({ dossier, keys, style }, i) => {
      const [counter, failure] = [values[2 * i], values[2 * i + 1]];
      const isBetter = failure ? !dossier.failure : counter && !dossier.keys;
      if (!isBetter) return;
      dossier.keys = keys;
      dossier.counter = counter?.toString() ?? null;
      dossier.failure = readFailure(failure?.toString());
      if (style && failure) this.likelyStyle = style;
      if (style && dossier.job && showsDefaultIdentifier(style, dossier.job))
        this.counters.withDefaultIdentifier.add(dossier.job.name);
    });
  }
}

function guessesFor(dossier: Dossier, styles: KeyStyle[]): Guess[] {
  const guesses: Guess[] = [];
  for (const style of styles) {
    const keys = dossier.job && keysIn(style, dossier.job);
    if (keys && !guesses.some((guess) => guess.keys.failure === keys.failure))
      guesses.push({ dossier, keys, style });
  }
  return guesses;
}
