-- One queue's keys, and the steps that its actions share.
-- BullMQ's own calls cannot check that a job is still what the operator saw, and take a round trip each.
-- These scripts leave a queue as its promote, changeDelay, retry and remove do; the tests compare the two.
--
-- Input, in ARGV[1]:
--   base   <prefix>:<queue>
local batch = require('../../shared/lua/batch.lua')
local transaction = require('../../../redis/lua/transaction.lua')

-- The low 12 bits of a delayed job's score order the jobs that are due in one millisecond.
local SCORES_PER_MS = 4096
local DEFAULT_MAX_EVENTS = 10000

local call, holds, write, afterCommit = transaction.call, transaction.holds, transaction.write, transaction.afterCommit
local whole = batch.whole

local base = batch.input.base .. ':'
local delayed, events, marker = base .. 'delayed', base .. 'events', base .. 'marker'
local queue = {base = base, delayed = delayed}
local concurrency, maxEvents
local hasDelayed, hasWaiting = false, false

-- Reads the queue's settings. Gives false where one of its keys has the wrong type.
local function open()
  local meta = transaction.read('HMGET', base .. 'meta', 'paused', 'concurrency', 'opts.maxLenEvents')
  if not meta then return false end
  queue.isPaused, concurrency = meta[1] ~= false, tonumber(meta[2])
  maxEvents = whole(math.min(math.max(0, tonumber(meta[3]) or DEFAULT_MAX_EVENTS), 2 ^ 53))
  return holds(events, 'stream') and holds(marker, 'zset') and holds(delayed, 'zset')
end

function queue.emit(event, id, field, value)
  afterCommit('XADD', events, 'MAXLEN', '~', maxEvents, '*', 'event', event, 'jobId', id, field, value)
end

function queue.dueAtOf(score)
  return math.floor(tonumber(score) / SCORES_PER_MS)
end

function queue.announceDelayed(id, dueAt)
  queue.emit('delayed', id, 'delay', whole(dueAt))
  hasDelayed = true
end

function queue.announceWaiting(id, previousState)
  queue.emit('waiting', id, 'prev', previousState)
  hasWaiting = true
end

local lastScoreAt = {}

-- `oldScore` is given for a job that is delayed already.
function queue.delay(id, dueAt, oldScore)
  local first = dueAt * SCORES_PER_MS
  local last = first + SCORES_PER_MS - 1
  local taken = lastScoreAt[dueAt]
    or tonumber(call('ZREVRANGEBYSCORE', delayed, whole(last), whole(first), 'WITHSCORES', 'LIMIT', 0, 1)[2])
  lastScoreAt[dueAt] = taken and math.min(taken + 1, last) or first
  local undo = oldScore and {'ZADD', delayed, oldScore, id} or {'ZREM', delayed, id}
  write(undo, 'ZADD', delayed, 'CH', whole(lastScoreAt[dueAt]), id)
  afterCommit('HSET', base .. id, 'delay', whole(math.max(0, dueAt - batch.now)))
  queue.announceDelayed(id, dueAt)
end

local function wakeWorkers()
  if hasDelayed then
    afterCommit('ZADD', marker, whole(queue.dueAtOf(call('ZRANGE', delayed, 0, 0, 'WITHSCORES')[2])), '1')
  end
  if hasWaiting and not (concurrency and (transaction.read('LLEN', base .. 'active') or 0) >= concurrency) then
    afterCommit('ZADD', marker, 0, '0')
  end
end

-- Gives the outcomes of `act()`, or wrong-type for each job where the queue cannot be used.
function queue.change(jobs, act)
  if not open() then
    local outcomes = {}
    for i = 1, #jobs do outcomes[i] = 'wrong-type' end
    return outcomes
  end
  local outcomes = act()
  wakeWorkers()
  return outcomes
end

return queue
