import { setTimeout as sleep } from 'node:timers/promises';
import { isSkipReason } from '../api/operations';
import { isProblem } from '../api/problem';
import { type Argument, integerOf, textOf } from '../redis/replies';
import { type Script, script } from '../redis/script';
import type { Outcome, Source, Step } from './source';

/** A batch that reaches Redis later than this is refused there, so no action runs long after it was given up. */
const VALID_FOR_MS = 3000;
const RECONNECT_FOR_MS = 4000;
const RECEIPT_KEPT_MS = 7 * 86_400_000;

const TARGET_MS = 6;
const MOST_JOBS = 500;
const MOST_BYTES = 1024 * 1024;

/** Holds an operation's count and its last batch's outcomes, written in the same atomic step as the jobs move. */
export const receiptKey = (scope: string, operationId: string): string =>
  `retryboard:receipt:${scope}:${operationId}`;

const CLOCK = `
local time = redis.call('TIME')
local now = time[1] * 1000 + math.floor(time[2] / 1000)`;

const READ_CLOCK = script(CLOCK, 'return now');

const PRELUDE = `
local call = redis.call
local receipt = KEYS[1]
local cursor = 0
local function take() cursor = cursor + 1; return ARGV[cursor] end
local function takeNumber() return tonumber(take()) end
local batch, validUntil, action, operation, keepMs = takeNumber(), takeNumber(), take(), take(), takeNumber()

local last = call('HMGET', receipt, 'batch', 'outcomes')
if tonumber(last[1]) == batch then return last[2] end
if now > validUntil or (tonumber(last[1]) or 0) > batch then return redis.error_reply('EXPIRED') end

-- Lua would print large numbers with an exponent.
local function whole(number) return string.format('%.0f', number) end

local types = {}
local function holds(key, expected)
  types[key] = types[key] or call('TYPE', key).ok
  return types[key] == expected or types[key] == 'none'
end

-- Redis does not roll back, so a command that the ACL forbids must be found before the first batch writes.
local function needs(key, ...)
  if last[1] or not redis.acl_check_cmd then return end
  for _, command in ipairs({...}) do
    local ok, allowed
    -- The check insists on a possible number of arguments.
    for count = 1, 4 do
      if not ok then ok, allowed = pcall(redis.acl_check_cmd, command, unpack({key, key, key, key}, 1, count)) end
    end
    if ok and not allowed then error({err = 'NOPERM this user may not run ' .. command .. ' on ' .. key}) end
  end
end`;

const FINALE = `
needs(receipt, 'HSET', 'HINCRBY', 'PEXPIRE')
-- At maxmemory Redis refuses a script whose first write could grow it, and lets any other run to its end.
if action == 'discard' and keepMs == 0 then call('HDEL', receipt, 'none') end
call('HSET', receipt, 'v', 1)
call('PEXPIRE', receipt, ${RECEIPT_KEPT_MS})

local outcomes, done = act(), 0
for _, outcome in ipairs(outcomes) do if outcome == 'done' or outcome == 'stays' then done = done + 1 end end
local reply = table.concat(outcomes, ',')
call('HSET', receipt, 'batch', batch, 'outcomes', reply)
call('HINCRBY', receipt, 'done', done)
return reply`;

/**
 * Wraps Lua that reads its arguments with `take()` and defines `act()`, which returns an outcome for each job.
 * However often one batch is sent, it acts once.
 */
export const batchScript = (...parts: string[]): Script => script(CLOCK, PRELUDE, ...parts, FINALE);

/** `moved`: the list is no longer as it was read; read it again and retry. `stays`: done, by leaving it where it is. */
export type BatchOutcome = Outcome | 'moved' | 'stays';

const isOutcome = (text: string): text is BatchOutcome =>
  ['done', 'moved', 'stays'].includes(text) || isSkipReason(text);

const batchesSent = new WeakMap<Step, number>();

/** Sends one source's batches for one operation, sized so that each holds Redis for a few milliseconds. */
export class BatchWriter {
  private jobs = 32;
  private clockOffset: number | undefined;
  private readonly receipt: string;

  constructor(
    private readonly source: Source,
    private readonly step: Step,
  ) {
    this.receipt = receiptKey(source.scope, step.operationId);
  }

  hasRoom(jobs: number, bytes: number): boolean {
    return jobs < this.jobs && bytes < MOST_BYTES;
  }

  /** Redis's clock, as near as the network allows. */
  async now(): Promise<number> {
    if (this.clockOffset === undefined) {
      const reply = await this.persistently(() =>
        this.source.context.server.run(READ_CLOCK, [this.receipt], []),
      );
      this.clockOffset = (integerOf(reply) ?? Date.now()) - performance.now();
    }
    return Math.round(performance.now() + this.clockOffset);
  }

  async write(lua: Script, args: Argument[]): Promise<BatchOutcome[]> {
    const { server } = this.source.context;
    const { action, operationId, keepMs } = this.step;
    const batch = (batchesSent.get(this.step) ?? 0) + 1;
    batchesSent.set(this.step, batch);
    const all = [batch, (await this.now()) + VALID_FOR_MS, action, operationId, keepMs, ...args];

    let sentAt = 0;
    const reply = await this.persistently(() => {
      const running = server.run(lua, [this.receipt], all);
      sentAt = performance.now();
      return running;
    });
    const outcomes = (textOf(reply) ?? '').split(',').filter(isOutcome);
    const tookMs = Math.max(0.1, performance.now() - sentAt - server.latencyMs);
    const fitting = Math.floor((outcomes.length * TARGET_MS) / tookMs);
    if (tookMs > TARGET_MS || fitting > this.jobs)
      this.jobs = Math.max(4, Math.min(MOST_JOBS, this.jobs * 2, fitting));
    return outcomes;
  }

  /** Sends again after a lost connection; the receipt then answers for a batch that had already run. */
  async persistently<Value>(send: () => Promise<Value>): Promise<Value> {
    const giveUpAt = performance.now() + RECONNECT_FOR_MS;
    for (;;) {
      try {
        return await send();
      } catch (error) {
        const isOutage = isProblem(error) && error.code === 'redis-unavailable';
        if (!isOutage || performance.now() > giveUpAt) throw error;
        await sleep(50);
      }
    }
  }
}
