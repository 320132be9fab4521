-- Removes delayed or failed jobs, as `remove` does, and keeps a copy of each unless keepMs is 0.
--
-- Input: as in batch.lua, queue.lua and jobs.lua. Each job also has
--   name   the name for its copy
-- Output: as in jobs.lua, or done, wrong-type, or
--   in-flow   it has a child or a parent that still exists
local batch = require('../../shared/lua/batch.lua')
local transaction = require('../../../redis/lua/transaction.lua')
local trash = require('../../shared/lua/trash.lua')
local layout = require('./copy.lua')
local jobs = require('./jobs.lua')
local queue = require('./queue.lua')

local call, afterCommit, unlink = transaction.call, transaction.afterCommit, transaction.unlinkAfterCommit
local base = queue.base

local MOST_CHILDREN_CHECKED = 100

local function anyExists(keys, step)
  for i = 1, #keys, step do
    if call('EXISTS', keys[i]) == 1 then return true end
  end
  return false
end

local function hasChildren(key)
  local unsuccessful = call('ZRANGE', key .. ':unsuccessful', 0, MOST_CHILDREN_CHECKED)
  if #unsuccessful > MOST_CHILDREN_CHECKED or anyExists(unsuccessful, 1) then return true end
  for _, results in ipairs({key .. ':processed', key .. ':failed'}) do
    if call('HLEN', results) > MOST_CHILDREN_CHECKED or anyExists(call('HGETALL', results), 2) then return true end
  end
  return call('EXISTS', key .. ':dependencies') == 1
end

-- Most jobs are one hash and no more, and then this is the only question that needs asking.
local function hasOtherKeys(key)
  local logs, dependencies = key .. ':logs', key .. ':dependencies'
  return call('EXISTS', logs, dependencies, key .. ':processed', key .. ':failed', key .. ':unsuccessful') > 0
end

local function move(from, to)
  transaction.write({'RENAME', to, from}, 'RENAME', from, to)
end

local function keepBeside(key, kept)
  if call('EXISTS', key) == 0 then return end
  move(key, kept)
  trash.expire(kept)
end

-- `followUp` holds the job that `keepLastIfActive` adds once this one has finished.
local function keepCopy(job, name, hasHash, hasMore, deduplication, followUp)
  local copy = trash.reserve(name)
  local ttl = deduplication and batch.whole(call('PTTL', deduplication)) or ''
  if hasHash then move(job.key, copy) end
  if hasHash and hasMore then keepBeside(job.key .. ':logs', copy .. ':logs') end
  if hasMore then
    for _, ending in ipairs(layout.childRecords) do keepBeside(job.key .. ending, copy .. ending) end
  end
  if followUp then keepBeside(followUp, copy .. ':next') end
  trash.stamp(
    {'HDEL', copy, unpack(layout.addedFields)},
    copy, 'rb.id', job.id, 'rb.set', jobs.state, 'rb.score', job.score, 'rb.deduplicationTtl', ttl,
    'rb.alone', (hasMore or followUp) and '' or '1'
  )
end

local function discard(job, request)
  local hasMore = hasOtherKeys(job.key)
  if hasMore and hasChildren(job.key) or job.parentKey and call('EXISTS', job.parentKey) == 1 then return 'in-flow' end
  if not trash.isUsable() then return 'wrong-type' end
  local hasHash = job.isReadable or call('TYPE', job.key).ok == 'hash'

  local deduplication, followUp
  if job.deduplicationId and transaction.read('GET', base .. 'de:' .. job.deduplicationId) == job.id then
    deduplication, followUp = base .. 'de:' .. job.deduplicationId, base .. 'dn:' .. job.deduplicationId
    afterCommit('DEL', deduplication, followUp)
  end
  if trash.keepsCopies then
    keepCopy(job, request.name, hasHash, hasMore, deduplication, followUp)
  elseif hasHash then
    unlink(job.key, hasMore and job.key .. ':logs' or nil)
  end
  if hasMore then
    for _, ending in ipairs(layout.childRecords) do unlink(job.key .. ending) end
  end
  jobs.leaveSet(job)
  queue.emit('removed', job.id, 'prev', jobs.state)
  return 'done'
end

return batch.run('discard', function(wanted)
  local outcomes = jobs.each(wanted, discard)
  trash.indexAdded()
  return outcomes
end)
