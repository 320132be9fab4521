-- Replaces the bytes of a delayed job or a failed entry, in its place. A delayed job's records follow it.
--
-- Input: as in batch.lua, delayed-queue.lua and lists.lua. Each job also has
--   replacement        its new bytes
--   newDigest          their digest
--   repeats            the keys of the failed entries to record as its repeats
--   logEntry           what tells other instances of the edit
--   counter, failure   the keys of its records, where it has any
--   newKeys            each { counter, failure } that its new arguments may lead to
--   newFailure         its failure record with the new arguments
--   ownsRecords        true if no other job is known to use its records
-- Output: as in lists.lua, or stays (it was edited) or wrong-type.
local batch = require('../../shared/lua/batch.lua')
local transaction = require('../../../redis/lua/transaction.lua')
local spared = require('../../shared/lua/spared.lua')
local lists = require('./lists.lua')
local repeats = require('./repeats.lua')
local delayed = require('./delayed-queue.lua')

local WEEK_MS = 7 * 86400000
local MOST_LOGGED = 100

local call, read, write, afterCommit = transaction.call, transaction.read, transaction.write, transaction.afterCommit
local prefix, log = delayed.prefix, 'retryboard:edits:' .. batch.input.scope

local function expiryOf(name, fallbackMs)
  local ttl = call('PTTL', prefix .. name)
  if ttl > 0 then return 'PX', batch.whole(ttl) end
  if fallbackMs then return 'PX', batch.whole(fallbackMs) end
end

local function setFailure(name, record, ...)
  local key = prefix .. name
  local earlier = read('GET', key)
  write(earlier and {'SET', key, earlier, expiryOf(name)} or {'DEL', key}, 'SET', key, record, ...)
end

local function moveRecords(job, list)
  local count, hasFailure = read('GET', prefix .. job.counter), call('EXISTS', prefix .. job.failure) == 1
  -- Where several keys are possible, the workers will use only one, and the others must not stay for ever.
  local lifetimeMs = #job.newKeys > 1 and math.max(0, list.second * 1000 - batch.now) + WEEK_MS
  local isStillUsed = false
  for _, keys in ipairs(job.newKeys) do
    local counter = prefix .. keys.counter
    isStillUsed = isStillUsed or keys.counter == job.counter
    -- NX: a job that has these arguments already keeps its count, which the two then share.
    if count then write({'DEL', counter}, 'SET', counter, count, 'NX', expiryOf(job.counter, lifetimeMs)) end
    if hasFailure and job.newFailure then
      setFailure(keys.failure, job.newFailure, expiryOf(job.failure, lifetimeMs))
    end
  end
  if job.ownsRecords and not isStillUsed and not delayed.holds(job.bytes) then
    transaction.unlinkAfterCommit(prefix .. job.counter, prefix .. job.failure)
  end
end

local function edit(job, list)
  if job.replacement == job.bytes then return 'stays' end
  if not transaction.holds(log, 'list') then return 'wrong-type' end
  lists.overwrite(job, list, job.replacement)
  if list.second and lists.unindex(job, list) then delayed.index(job.replacement, list.name) end
  if list.second then spared.rename(job.digest, job.newDigest, list.second * 1000) end
  if job.counter then moveRecords(job, list) end
  repeats.add(job.repeats)
  write({'LREM', log, 1, job.logEntry}, 'LPUSH', log, job.logEntry)
  afterCommit('LTRIM', log, 0, MOST_LOGGED - 1)
  afterCommit('PEXPIRE', log, WEEK_MS)
  return 'stays'
end

return batch.run('edit', function(wanted)
  return lists.take(wanted, edit)
end)
