import type { SkipReason } from '../api/operations';
import { type Argument, integerOf, listOf, textOf } from '../redis/replies';
import type { Script } from '../redis/script';
import { clampTime } from '../server/time';
import { parseId } from './ids';
import { type Member, SetMirror } from './set-mirror';
import type { Outcome, Particulars, Ref, Source, Step, Target } from './source';
import type { Evidence, Facts, Summarizer } from './summary';

// A discarded job is a hash that expires, listed in a sorted set by its expiry. docs/storage.md has the format.
const FORMAT = '1';
const OWN_FIELDS = ['rb.v', 'rb.operation', 'rb.discardedAt'];

export const TRASH_PREFIX = 'retryboard:discarded:';
export const trashIndexKey = (scope: string): string => `${TRASH_PREFIX}${scope}:index`;

/** For batch scripts; takes the source's scope as its next argument. */
export const TRASH_LUA = `
local trash = '${TRASH_PREFIX}' .. take()
local trashIndex = trash .. ':index'
local function recordKey(name) return trash .. ':job:' .. name end
local expiresAt, kept = whole(now + keepMs), {}
if action == 'discard' or action == 'restore' then needs(trashIndex, 'EXISTS', 'HSET', 'PEXPIRE', 'ZADD', 'ZREM', 'DEL', 'UNLINK') end

-- The same job can be added and discarded again while its first copy is still kept.
local function freeRecordKey(name)
  local free, copy = name, 1
  while call('EXISTS', recordKey(free)) == 1 do copy = copy + 1; free = name .. '~' .. copy end
  kept[#kept + 1] = expiresAt
  kept[#kept + 1] = free
  return recordKey(free)
end

local discardedAt, keepFor = whole(now), whole(keepMs)
local function keep(key, ...)
  call('HSET', key, 'rb.v', '${FORMAT}', 'rb.operation', operation, 'rb.discardedAt', discardedAt, ...)
  call('PEXPIRE', key, keepFor)
end

local function indexKept()
  if #kept == 0 then return end
  local expired = math.min(call('ZCOUNT', trashIndex, '-inf', discardedAt), 1000)
  if expired > 0 then call('ZREMRANGEBYRANK', trashIndex, 0, expired - 1) end
  call('ZADD', trashIndex, unpack(kept))
  if call('PTTL', trashIndex) < keepMs then call('PEXPIRE', trashIndex, keepFor) end
end

-- Restores each kept job through putBack(key), or deletes it for good.
local function emptyTrash(putBack)
  local outcomes = {}
  for i = 1, takeNumber() do
    local name, score = take(), takeNumber()
    local key = recordKey(name)
    if tonumber(call('ZSCORE', trashIndex, name)) ~= score or call('EXISTS', key) == 0 then outcomes[i] = 'gone'
    elseif action == 'discard' then outcomes[i] = 'done'
    elseif redis.pcall('HGET', key, 'rb.v') ~= '${FORMAT}' then outcomes[i] = 'unreadable'
    else outcomes[i] = putBack(key) end
    if outcomes[i] == 'done' then
      call('UNLINK', key, key .. ':logs')
      call('ZREM', trashIndex, name)
    end
  end
  return outcomes
end`;

export interface TrashLayout {
  /** The library's own fields in a kept record. */
  fields: string[];
  read(values: unknown[], wasDead: boolean): { facts: Facts; evidence(): Evidence };
}

const UNKNOWN_FORMAT: Facts = {
  state: 'discarded',
  queue: null,
  name: null,
  argsJson: '',
  failures: 0,
  maxAttempts: null,
  error: null,
  note: 'It was kept in a format that this release does not know.',
};

/** The discarded jobs of one source. */
export class Trash {
  readonly mirror: SetMirror;

  constructor(
    private readonly source: Source,
    private readonly summarizer: Summarizer,
    private readonly layout: TrashLayout,
  ) {
    this.mirror = new SetMirror(source, 'discarded', {
      key: trashIndexKey(source.scope),
      floor: Date.now,
      fetch: (member) => [
        'hmget',
        `${TRASH_PREFIX}${source.scope}:job:${member}`,
        ...OWN_FIELDS,
        ...layout.fields,
      ],
      read: ({ member }, record) => {
        const kept = this.read(member, record);
        return (
          kept && { key: member, at: kept.at, dueAt: kept.dueAt, summary: summarizer.summarize(kept.facts) }
        );
      },
    });
  }

  async locate(refs: Ref[]): Promise<(Member | SkipReason)[]> {
    await this.mirror.reread(refs.map(({ key }) => key).filter((key) => !this.mirror.get(key)));
    return refs.map(({ key }) => this.mirror.get(key) ?? 'gone');
  }

  async inspect(entry: Member): Promise<Particulars | null> {
    const kept = this.read(entry.member, await this.mirror.fetch(entry));
    return kept && this.summarizer.particulars(kept.facts, kept.evidence());
  }

  /** `lua` calls `emptyTrash`, and takes `header` after the scope. */
  act(targets: Target<Member>[], step: Step, lua: Script, header: Argument[]): AsyncGenerator<Outcome[]> {
    return this.mirror.act(targets, step, lua, [this.source.scope, ...header], ({ entry }) => [
      entry.member,
      entry.score,
    ]);
  }

  private read(member: string, record: unknown) {
    const [format, operation, discardedAt, ...values] = listOf(record);
    const original = parseId(`${this.source.tag}-${member}`);
    if (!textOf(format) || !original) return null;
    const wasDead = original.area === 'dead';
    const { facts, evidence } =
      textOf(format) === FORMAT
        ? this.layout.read(values, wasDead)
        : { facts: UNKNOWN_FORMAT, evidence: () => ({}) };
    return {
      facts: { ...facts, state: 'discarded', operation: textOf(operation) ?? undefined } satisfies Facts,
      evidence,
      at: clampTime(integerOf(discardedAt) ?? 0),
      dueAt: wasDead ? null : original.at,
    };
  }
}
