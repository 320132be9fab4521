-- Removes delayed jobs and failed entries, and keeps a copy of each unless keepMs is 0.
-- A delayed job's counter and failure record go with the last job that shares them.
--
-- Input: as in batch.lua, delayed-queue.lua and lists.lua. Each job also has
--   name, queue        the name for its copy, and its queue
--   counter, failure   the keys of its records, where it has any. `failure` is absent where it is failure-<counter>.
--   sharers            how many pending jobs may use that counter, itself included; absent for one
--   secondCounter      another counter of the same job, where it has one
-- Output: as in lists.lua, or done or wrong-type.
local batch = require('../../shared/lua/batch.lua')
local transaction = require('../../../redis/lua/transaction.lua')
local trash = require('../../shared/lua/trash.lua')
local lists = require('./lists.lua')
local delayed = require('./delayed-queue.lua')

local call, prefix = transaction.call, delayed.prefix

local function addRecord(fields, field, name, value)
  if not value then return end
  local ttl, count = call('PTTL', prefix .. name), #fields
  fields[count + 1], fields[count + 2] = field, value
  fields[count + 3], fields[count + 4] = field .. 'Key', name
  fields[count + 5], fields[count + 6] = field .. 'Ttl', ttl < 0 and '-1' or batch.whole(ttl)
end

local function keepCopy(job, list, wasIndexed)
  local indexed = wasIndexed and '1' or ''
  local fields = {'job', job.bytes, 'list', list.name, 'key', job.key, 'queue', job.queue or '', 'indexed', indexed}
  if job.counter then
    local values = call('MGET', prefix .. job.counter, prefix .. job.failure)
    addRecord(fields, 'counter', job.counter, values[1])
    addRecord(fields, 'failure', job.failure, values[2])
  end
  local copy = trash.reserve(job.name)
  trash.stamp({'DEL', copy}, copy, unpack(fields))
end

local discardedSharers = {}

local function dropRecords(job)
  if job.sharers then
    discardedSharers[job.counter] = (discardedSharers[job.counter] or 0) + 1
    if discardedSharers[job.counter] < job.sharers then return end
  end
  if delayed.holds(job.bytes) then return end
  transaction.unlinkAfterCommit(prefix .. job.counter, prefix .. job.failure)
  -- A job that changes its own arguments fails under other keys than it started with, and has a counter under each.
  if job.secondCounter then transaction.unlinkAfterCommit(prefix .. job.secondCounter) end
end

local function discard(job, list)
  if not trash.isUsable() then return 'wrong-type' end
  job.failure = job.failure or job.counter and 'failure-' .. job.counter
  local wasIndexed = list.second and lists.unindex(job, list)
  if trash.keepsCopies then keepCopy(job, list, wasIndexed) end
  if job.counter then dropRecords(job) end
  return 'done'
end

return batch.run('discard', function(wanted)
  local outcomes = lists.take(wanted, discard)
  trash.indexAdded()
  return outcomes
end)
