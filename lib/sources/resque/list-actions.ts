import { setImmediate as nextTurn } from 'node:timers/promises';
import type { Warning } from '../../api/operations';
import { jsonForLua } from '../../redis/script';
import { obtain, slicesOf } from '../../server/collections';
import { type BatchWriter, persistently } from '../batch';
import type { BatchResult, Outcome, Target } from '../source';
import { GONE, type JobList, type Listed } from './job-list';
import type { ListMirror } from './list-mirror';

/** Rounds without progress after which jobs in a list that keeps shifting are skipped. */
const MOST_IDLE_ROUNDS = 25;
/** Keeps one batch's jobs near each other, so that Redis walks little of the list. */
const WIDEST_SPAN = 20_000;
const INDEX_RANGE = 2 ** 25;

export interface ListAction<Held extends Listed> {
  mirror: ListMirror<Held>;
  writer: BatchWriter;
  /** A reason to skip that needs no look at Redis. */
  obstacle(entry: Held): Outcome | undefined;
  /** The fields that the action's script takes for this job, and a warning to give if it is done. */
  describe(target: Target<Held>): { fields: object; warning?: Warning };
}

/** Sorts through a typed array, which for a million jobs is ten times as fast as a comparator. */
function inListOrder<Held extends Listed>(targets: Target<Held>[]): Target<Held>[] {
  const order = Float64Array.from(targets, ({ entry }, i) => (entry.position + 1) * INDEX_RANGE + i).sort();
  return Array.from(order, (packed) => targets[packed % INDEX_RANGE] as Target<Held>);
}

/** Takes jobs out of Redis lists by position. Where a list has shifted, it reads the list again and retries. */
export async function* actOnLists<Held extends Listed>(
  action: ListAction<Held>,
  targets: Target<Held>[],
): AsyncGenerator<BatchResult> {
  let waiting = targets;
  for (let idleRounds = 0; waiting.length > 0; idleRounds++) {
    if (idleRounds === MOST_IDLE_ROUNDS) {
      yield { outcomes: waiting.map(() => 'changed') };
      return;
    }
    const round = new Round(action);
    await round.plan(waiting);
    while (!round.isOver) {
      yield await action.mirror.lock.runExclusive(() => round.runBatch());
      await nextTurn();
    }
    if (round.postponed.length < waiting.length) idleRounds = 0;
    waiting = round.postponed;
    for await (const lists of slicesOf([...round.shifted], 500)) {
      await persistently(() => action.mirror.sync(lists));
    }
  }
}

class Round<Held extends Listed> {
  readonly shifted = new Set<JobList>();
  readonly postponed: Target<Held>[] = [];
  private readonly queue: Target<Held>[] = [];
  private next = 0;

  constructor(private readonly action: ListAction<Held>) {}

  get isOver(): boolean {
    return this.next >= this.queue.length;
  }

  async plan(targets: Target<Held>[]): Promise<void> {
    const byList = new Map<JobList, Target<Held>[]>();
    for (const target of targets) obtain(byList, target.entry.list, () => []).push(target);
    for await (const groups of slicesOf([...byList.values()], 5000)) {
      for (const group of groups) for (const target of inListOrder(group)) this.queue.push(target);
    }
  }

  async runBatch(): Promise<BatchResult> {
    const { mirror, writer } = this.action;
    const [outcomes, warnings]: [Outcome[], Warning[]] = [[], []];
    const batch = this.takeBatch(outcomes);
    if (batch.size === 0) return { outcomes };

    const possibleWarnings: (Warning | undefined)[] = [];
    const lists = [...batch].map(([list, targets]) => ({
      name: list.name,
      second: list.dueAt === null ? undefined : list.dueAt / 1000,
      length: list.currentLength,
      jobs: targets.map((target) => {
        const [{ entry }, { fields, warning }] = [target, this.action.describe(target)];
        const copies = list.copiesOf(entry);
        possibleWarnings.push(warning);
        return {
          position: list.positionOf(entry),
          key: entry.key,
          copies: copies > 1 ? copies : undefined,
          ...fields,
        };
      }),
    }));
    const results = await writer.write(jsonForLua(lists), possibleWarnings.length).catch((error: unknown) => {
      // The batch may have run unheard, and a rollback can change a list's order.
      for (const list of batch.keys()) list.distrust();
      throw error;
    });

    [...batch.values()].flat().forEach((target, i) => {
      const [result = 'moved', { entry }] = [results[i], target];
      if (result === 'moved' || result === 'gone') entry.list.distrust();
      if (result === 'moved') {
        this.shifted.add(entry.list);
        this.postponed.push(target);
        return;
      }
      if (result === 'done' && entry.position !== GONE) {
        entry.list.taken(entry);
        mirror.drop(entry);
      }
      outcomes.push(result === 'stays' ? 'done' : result);
      if (result === 'done' && possibleWarnings[i]) warnings.push(possibleWarnings[i]);
    });
    return { outcomes, warnings };
  }

  /** Jobs by list, ascending by position in each. Those that need no trip to Redis go to `outcomes`. */
  private takeBatch(outcomes: Outcome[]): Map<JobList, Target<Held>[]> {
    const batch = new Map<JobList, Target<Held>[]>();
    let [jobs, bytes] = [0, 0];
    for (
      let target;
      this.action.writer.hasRoom(jobs, bytes) && (target = this.queue[this.next]);
      this.next++
    ) {
      const { entry } = target;
      const obstacle = entry.position === GONE ? 'gone' : this.action.obstacle(entry);
      if (obstacle) outcomes.push(obstacle);
      else if (this.shifted.has(entry.list)) this.postponed.push(target);
      else {
        const neighbours = obtain(batch, entry.list, () => []);
        const [first = target, previous] = [neighbours[0], neighbours.at(-1)];
        const isOutOfOrder = previous && previous.entry.position >= entry.position;
        if (isOutOfOrder || entry.position - first.entry.position > WIDEST_SPAN) break;
        neighbours.push(target);
        jobs++;
        bytes += entry.size;
      }
    }
    return batch;
  }
}
