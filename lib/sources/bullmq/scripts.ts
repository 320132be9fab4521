import { batchScript } from '../batch';
import { TRASH_LUA } from '../trash';

// BullMQ's own calls cannot check that a job is still what the operator saw, and take a round trip each.
// These scripts leave a queue as its promote, changeDelay, retry and remove do; the tests compare the two.

const QUEUE = `
local base = take() .. ':'
local delayed, events, marker = base .. 'delayed', base .. 'events', base .. 'marker'
needs(base .. 'wait', 'ZREM', 'ZADD', 'LPUSH', 'HSET', 'HDEL', 'XADD', 'INCR', 'RENAME', 'UNLINK', 'DEL', 'SET', 'PERSIST')

local meta = redis.pcall('HMGET', base .. 'meta', 'paused', 'concurrency', 'opts.maxLenEvents')
local isSound = not meta.err and holds(events, 'stream') and holds(marker, 'zset') and holds(delayed, 'zset')
local maxEvents = tostring(math.max(0, math.floor(tonumber(meta[3]) or 10000)))

local function emit(event, id, ...)
  call('XADD', events, 'MAXLEN', '~', maxEvents, '*', 'event', event, 'jobId', id, ...)
end

local hasDelayed, hasWaiting = false, false

-- The low 12 bits of a score order the jobs that are due in one millisecond.
local lastInMillisecond = {}
local function delay(id, dueAt)
  local first = dueAt * 4096
  local last = lastInMillisecond[dueAt]
    or tonumber(call('ZREVRANGEBYSCORE', delayed, whole(first + 4095), whole(first), 'WITHSCORES', 'LIMIT', 0, 1)[2])
  lastInMillisecond[dueAt] = last and math.min(last + 1, first + 4095) or first
  call('ZADD', delayed, whole(lastInMillisecond[dueAt]), id)
  call('HSET', base .. id, 'delay', whole(math.max(0, dueAt - now)))
  emit('delayed', id, 'delay', whole(dueAt))
  hasDelayed = true
end

local function wakeWorkers()
  if hasDelayed then
    local first = tonumber(call('ZRANGE', delayed, 0, 0, 'WITHSCORES')[2])
    call('ZADD', marker, whole(math.floor(first / 4096)), '1')
  end
  local limit = tonumber(meta[2])
  if hasWaiting and not (limit and (tonumber(redis.pcall('LLEN', base .. 'active')) or 0) >= limit) then
    call('ZADD', marker, 0, '0')
  end
end`;

const ACT = `
local from = take()
local set, wait = base .. from, base .. 'wait'
local fields = {'atm', 'attemptsMade', 'priority', 'parentKey', 'rjk', 'deid', 'timestamp', 'name'}

local function queueNow(id, key, priority)
  if meta[1] then
    -- Versions 5 and 6 keep a paused queue's jobs in different lists, and 5 overwrites the other on resume.
    -- Both take a job that is due from the delayed set.
    if from == 'failed' then call('ZREM', set, id) end
    delay(id, now)
  elseif priority == 0 then
    if not holds(wait, 'list') then return 'wrong-type' end
    call('ZREM', set, id)
    call('LPUSH', wait, id)
  else
    local order = holds(base .. 'prioritized', 'zset') and tonumber(redis.pcall('INCR', base .. 'pc'))
    if not order then return 'wrong-type' end
    call('ZREM', set, id)
    call('ZADD', base .. 'prioritized', whole(priority * 4294967296 + order % 4294967296), id)
  end
  if from == 'failed' then call('HDEL', key, 'finishedOn', 'processedOn', 'failedReason') end
  if not meta[1] then
    if from == 'delayed' then call('HSET', key, 'delay', '0') end
    emit('waiting', id, 'prev', from)
    hasWaiting = true
  end
  return 'done'
end

local function discard(id, key, name, score, deduplicationId, exists)
  if keepMs > 0 and not holds(trashIndex, 'zset') then return 'wrong-type' end
  call('ZREM', set, id)
  local deduplicationTtl = ''
  if deduplicationId and redis.pcall('GET', base .. 'de:' .. deduplicationId) == id then
    deduplicationTtl = call('PTTL', base .. 'de:' .. deduplicationId)
    call('DEL', base .. 'de:' .. deduplicationId, base .. 'dn:' .. deduplicationId)
  end
  if keepMs > 0 then
    local record = freeRecordKey(name)
    if exists then call('RENAME', key, record) end
    if exists and call('EXISTS', key .. ':logs') == 1 then
      call('RENAME', key .. ':logs', record .. ':logs')
      call('PEXPIRE', record .. ':logs', keepFor)
    end
    keep(record, 'rb.id', id, 'rb.set', from, 'rb.score', score, 'rb.deduplicationTtl', deduplicationTtl)
  elseif exists then
    call('UNLINK', key, key .. ':logs')
  end
  emit('removed', id, 'prev', from)
  return 'done'
end

local function actOn(id, seenScore, seenFailures, argument)
  if not isSound then return 'wrong-type' end
  local score = redis.pcall('ZSCORE', set, id)
  if type(score) ~= 'string' then return 'gone' end
  local key = base .. id
  local job = redis.pcall('HMGET', key, unpack(fields))
  local exists = not job.err and (job[7] or job[8] or (action == 'discard' and call('EXISTS', key) == 1))
  if tonumber(score) ~= seenScore or math.max(0, tonumber(job[1]) or tonumber(job[2]) or 0) ~= seenFailures then
    return 'changed'
  end

  if action ~= 'discard' and not exists then return 'unreadable' end
  local isNextRun = job[5] and from == 'delayed' and seenFailures == 0
  if isNextRun then return 'scheduler-run' end
  if action == 'reschedule' then
    delay(id, math.max(tonumber(argument), now))
    return 'done'
  end
  if action == 'queue-now' then
    -- A failed child's parent may already have moved on without it.
    if from == 'failed' and job[4] then
      if redis.pcall('SISMEMBER', job[4] .. ':dependencies', key) ~= 1 then return 'in-flow' end
    end
    return queueNow(id, key, tonumber(job[3]) or 0)
  end
  if job[4] or call('EXISTS', key .. ':dependencies', key .. ':processed', key .. ':failed', key .. ':unsuccessful') > 0 then
    return 'in-flow'
  end
  return discard(id, key, argument, score, job[6], exists)
end

local function act()
  local outcomes = {}
  for i = 1, takeNumber() do outcomes[i] = actOn(take(), takeNumber(), takeNumber(), take()) end
  indexKept()
  wakeWorkers()
  return outcomes
end`;

const RESTORE = `
local own = {'rb.id', 'rb.set', 'rb.score', 'rb.deduplicationTtl', 'rb.v', 'rb.operation', 'rb.discardedAt'}

local function putBack(record)
  local id, set, score, deduplicationTtl, deduplicationId =
    unpack(call('HMGET', record, 'rb.id', 'rb.set', 'rb.score', 'rb.deduplicationTtl', 'deid'))
  if not (id and set and tonumber(score)) or call('HLEN', record) == #own then return 'unreadable' end
  if not (isSound and holds(base .. set, 'zset')) then return 'wrong-type' end
  local key = base .. id
  if call('EXISTS', key) == 1 then return 'id-taken' end

  call('RENAME', record, key)
  call('PERSIST', key)
  call('HDEL', key, unpack(own))
  if call('EXISTS', record .. ':logs') == 1 then
    call('RENAME', record .. ':logs', key .. ':logs')
    call('PERSIST', key .. ':logs')
  end
  local ttl = deduplicationId and tonumber(deduplicationTtl)
  if ttl and ttl > 0 then call('SET', base .. 'de:' .. deduplicationId, id, 'NX', 'PX', ttl)
  elseif ttl == -1 then call('SET', base .. 'de:' .. deduplicationId, id, 'NX') end

  local dueAt = math.floor(tonumber(score) / 4096)
  if set == 'delayed' and dueAt < now then
    delay(id, now)
  else
    call('ZADD', base .. set, score, id)
    if set == 'delayed' then emit('delayed', id, 'delay', whole(dueAt)); hasDelayed = true end
  end
  return 'done'
end

local function act()
  local outcomes = emptyTrash(putBack)
  wakeWorkers()
  return outcomes
end`;

/** Takes the scope, the queue's base key, `delayed` or `failed`, a count, then each job's id, score, failures and argument. */
export const ACT_ON_JOBS = batchScript(TRASH_LUA, QUEUE, ACT);
export const ACT_ON_TRASH = batchScript(TRASH_LUA, QUEUE, RESTORE);
