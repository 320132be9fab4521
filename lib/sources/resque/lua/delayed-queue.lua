-- One namespace's delayed lists, and the rule that keeps clear of its scheduler.
--
-- Input, in ARGV[1]:
--   prefix           what the namespace's keys begin with
--   locks            the keys that a scheduler's lock may have
--   mayBeDraining    true unless it is known that no scheduler is at work without a lock
--   schedulerReach   a list due within this many seconds belongs to a live scheduler
local batch = require('../../shared/lua/batch.lua')
local transaction = require('../../../redis/lua/transaction.lua')

local HOUR_MS = 3600000

local holds, write = transaction.holds, transaction.write
local input, now, whole = batch.input, batch.now, batch.whole

local prefix = input.prefix
local delayed = {prefix = prefix, key = prefix .. 'delayed_queue_schedule', second = math.floor(now / 1000)}

local isSchedulerAlive
local function hasScheduler()
  if isSchedulerAlive == nil then
    isSchedulerAlive = input.mayBeDraining or transaction.call('EXISTS', unpack(input.locks)) > 0
  end
  return isSchedulerAlive
end

function delayed.isDue(second)
  return second <= delayed.second + input.schedulerReach
end

-- resque-scheduler works from a copy of a due list's head, so any change to that list doubles or loses jobs.
function delayed.isSchedulers(second)
  return delayed.isDue(second) and hasScheduler()
end

-- The nearest second at or after this one to which a job may be added.
function delayed.safeSecond(second)
  return delayed.isSchedulers(second) and delayed.second + input.schedulerReach + 1
    or math.max(second, delayed.second)
end

-- The set of the lists that hold a job. Old schedulers keep none.
function delayed.indexOf(bytes)
  return prefix .. 'timestamps:' .. bytes
end

-- Catches an identical job that was scheduled after the last read. An index member can outlive its list.
function delayed.holds(bytes)
  for _, name in ipairs(transaction.read('SRANDMEMBER', delayed.indexOf(bytes), 10) or {}) do
    if transaction.call('EXISTS', prefix .. name) == 1 then return true end
  end
  return false
end

local listed = {}

-- Gives the name of the list. Gives false, and writes nothing, where a key has the wrong type.
function delayed.add(bytes, second)
  local member = whole(second)
  local name = 'delayed:' .. member
  local key = prefix .. name
  if not (holds(key, 'list') and holds(delayed.key, 'zset')) then return false end
  write({'LREM', key, -1, bytes}, 'RPUSH', key, bytes)
  if not listed[member] then write({'ZREM', delayed.key, member}, 'ZADD', delayed.key, member, member) end
  listed[member] = true
  return name
end

function delayed.index(bytes, name)
  local index = delayed.indexOf(bytes)
  transaction.tryWrite({'SREM', index, name}, 'SADD', index, name)
end

-- Drops the timestamp of a list that has become empty.
function delayed.unlist(list)
  local member = string.sub(list.name, #'delayed:' + 1)
  write({'ZADD', delayed.key, whole(list.second), member}, 'ZREM', delayed.key, member)
  listed[member] = nil
end

-- A counter or failure record must outlive the wait by as much as it did before, and by an hour at least.
function delayed.ttlToOutlive(ttl, oldSecond, newSecond, measuredAt)
  local margin = math.max(HOUR_MS, ttl - math.max(0, oldSecond * 1000 - measuredAt))
  return whole(math.max(ttl, newSecond * 1000 - now + margin))
end

return delayed
