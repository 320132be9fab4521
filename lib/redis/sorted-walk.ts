import type { Pace } from './pace';
import { binaryOf, bytesOf, type Command, integerOf, listOf } from './replies';
import type { Portion } from './walk';

/** Pages start small, so that the first rows show soon. */
const FIRST_PAGE = 125;
const LARGEST_PAGE = 2000;
/** Skipping tied scores costs Redis one step each; past this many, paging goes by rank. */
const MOST_SKIPPED_TIES = 5000;
const NO_BYTES = Buffer.alloc(0);

export interface SetMember {
  bytes: Buffer;
  score: number;
}

export interface Scored {
  /** As from `binaryOf`. */
  member: string;
  score: number;
}

export function scoreOf(reply: unknown): number {
  const text = binaryOf(reply);
  const score = Number(text || NaN);
  return Number.isNaN(score) && text ? Number(text.replace('inf', 'Infinity')) : score;
}

interface Walk {
  from?: number;
  to?: number;
  descending?: boolean;
  /** Sizes the pages, for members that can be large. */
  portion?: Portion;
  /** Lets Redis prepare the next page while this one is worked on, if somebody is waiting. For walks that go to the end. */
  readsAhead?: boolean;
}

/** Redis's order: by score, and then by bytes. */
const compare = (a: SetMember, b: SetMember) =>
  a.score === b.score ? a.bytes.compare(b.bytes) : a.score - b.score;

/**
 * Pages through a sorted set. A member that stays in its place is read exactly once, whatever else comes and goes.
 * It ascends to just below `to`.
 */
export async function* walkMembers(pace: Pace, key: string, walk: Walk): AsyncGenerator<SetMember[]> {
  const { from = -Infinity, to = Infinity, descending = false, portion, readsAhead } = walk;
  let last: SetMember | undefined;
  /** How many members with the last one's score come before it. */
  let skipped = 0;
  let size = portion?.size ?? FIRST_PAGE;
  const isNew = (member: SetMember) => !last || compare(member, last) * (descending ? -1 : 1) > 0;
  const ask = async (command: Command) => (await pace.send([command]))[0];

  /** Begins with the last member again, which shows whether those before it are still there. */
  async function read(): Promise<{ members: SetMember[]; isEnd: boolean }> {
    const score = last?.score ?? (descending ? Infinity : from);
    const count = last ? size + 1 : size;
    let command: Command = descending
      ? ['zrevrangebyscore', key, score, from, 'WITHSCORES', 'LIMIT', skipped, count]
      : ['zrangebyscore', key, score, to < Infinity ? `(${to}` : to, 'WITHSCORES', 'LIMIT', skipped, count];
    if (skipped > MOST_SKIPPED_TIES) {
      const passed = descending ? [`(${score}`, Infinity] : [-Infinity, `(${score}`];
      const rank = skipped + (integerOf(await ask(['zcount', key, ...passed])) ?? 0);
      command = [descending ? 'zrevrange' : 'zrange', key, rank, rank + count - 1, 'WITHSCORES'];
    }
    const flat = listOf(await ask(command));
    const members: SetMember[] = [];
    for (let i = 0; i < flat.length; i += 2) {
      const member = { bytes: bytesOf(flat[i]) ?? NO_BYTES, score: scoreOf(flat[i + 1]) };
      if (descending ? member.score < from : to < Infinity && member.score >= to) break;
      members.push(member);
    }
    return { members, isEnd: members.length < count };
  }

  for (let ahead: ReturnType<typeof read> | undefined; ;) {
    const { members, isEnd } = await (ahead ?? read());
    ahead = undefined;
    const firstNew = members.findIndex(isNew);
    if (skipped > 0 && (firstNew === 0 || members.length === 0)) {
      // Members have left, and the page may have begun too late.
      skipped = Math.max(0, skipped - size);
      continue;
    }
    const page = firstNew < 0 ? [] : members.slice(firstNew);
    const before = last?.score;
    last = page.at(-1) ?? last;
    const ties = members.reduce((sum, { score }) => sum + Number(score === last?.score), 0);
    skipped = Math.max(0, (last?.score === before ? skipped : 0) + ties - 1);
    if (page.length > 0) portion?.observe(page.map(({ bytes }) => bytes));
    size = portion?.size ?? Math.min(size * 2, LARGEST_PAGE);

    if (!isEnd && readsAhead && pace.isUrgent) (ahead = read()).catch(() => {});
    if (page.length > 0) yield page;
    if (isEnd) return;
  }
}

export async function* walkSorted(pace: Pace, key: string, walk: Walk = {}): AsyncGenerator<Scored[]> {
  for await (const page of walkMembers(pace, key, walk))
    yield page.map(({ bytes, score }) => ({ member: binaryOf(bytes), score }));
}
