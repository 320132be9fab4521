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

queue.emit = transaction.afterCommitEach(function(event, id, field, value)
  return 'XADD', events, 'MAXLEN', '~', maxEvents, '*', 'event', event, 'jobId', id, field, value
end)

queue.noteDelay = transaction.afterCommitEach(function(key, delay)
  return 'HSET', key, 'delay', delay
end)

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

-- Jobs join a set or a list together, in one command: each one's members, and the command that takes them back.
local arrivals, arrivalOrder = {}, {}

local function arrivalsAt(name, key, undoName)
  local id = undoName .. key
  if not arrivals[id] then
    arrivals[id] = {write = {name, key}, undo = {undoName, key}}
    arrivalOrder[#arrivalOrder + 1] = arrivals[id]
  end
  return arrivals[id].write, arrivals[id].undo
end

-- `oldScore` is given for a job that is in that set already.
function queue.addTo(set, id, score, oldScore)
  local adding, undo = arrivalsAt('ZADD', set, oldScore and 'ZADD' or 'ZREM')
  if #adding == 2 then adding[3] = 'CH' end
  adding[#adding + 1] = score
  adding[#adding + 1] = id
  undo[#undo + 1] = oldScore
  undo[#undo + 1] = id
end

function queue.pushTo(list, id)
  local pushing, undo = arrivalsAt('LPUSH', list, 'LTRIM')
  pushing[#pushing + 1] = id
  undo[3], undo[4] = #pushing - 2, -1
end

-- Writes what `addTo` and `pushTo` have collected. Call it before those jobs leave their old place.
function queue.flush()
  for _, arrival in ipairs(arrivalOrder) do write(arrival.undo, unpack(arrival.write)) end
  arrivals, arrivalOrder = {}, {}
end

local lastScoreAt = {}

-- `oldScore` is given for a job that is delayed already.
function queue.delay(id, dueAt, oldScore)
  local first = dueAt * SCORES_PER_MS
  local last = first + SCORES_PER_MS - 1
  local taken = lastScoreAt[dueAt]
    or tonumber(call('ZREVRANGEBYSCORE', delayed, last, first, 'WITHSCORES', 'LIMIT', '0', '1')[2])
  lastScoreAt[dueAt] = taken and math.min(taken + 1, last) or first
  queue.addTo(delayed, id, lastScoreAt[dueAt], oldScore)
  queue.noteDelay(base .. id, whole(math.max(0, dueAt - batch.now)))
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
  queue.flush()
  wakeWorkers()
  return outcomes
end

return queue
