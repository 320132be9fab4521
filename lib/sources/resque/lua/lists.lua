-- Finds jobs in delayed and failed lists, and takes out those that an action has dealt with.
--
-- Input, in ARGV[2]: lists, each with
--   name     its key, without the namespace
--   second   when it is due; absent for a failed list
--   length   as it was read
--   jobs     ascending by position, each with position, key (which begins with a digest of its bytes),
--            copies (how many identical entries the list has; absent for one), and the action's own fields
-- Output: the action's outcome for each job, or
--   due         its list belongs to a live scheduler
--   moved       its list is no longer as it was read
--   gone        it was acted on before, and the entry in its place is an identical job
--   wrong-type  the schedule is not a sorted set
local batch = require('../../shared/lua/batch.lua')
local transaction = require('../../../redis/lua/transaction.lua')
local removeAt = require('./removal.lua')
local delayed = require('./delayed-queue.lua')

local DIGEST_LENGTH = 20
local WEEK_MS = 7 * 86400000
local MARK_KEPT_MS = 60000

local call, read, write = transaction.call, transaction.read, transaction.write
local input = batch.input

local lists = {}

-- Gives each job its bytes and their digest, unless one of them is not in its place.
local function readInPlace(key, jobs)
  local first, last = jobs[1].position, jobs[#jobs].position
  local window = last - first < 4 * #jobs and call('LRANGE', key, first, last)
  for _, job in ipairs(jobs) do
    if window then job.bytes = window[job.position - first + 1] else job.bytes = call('LINDEX', key, job.position) end
    job.digest = job.bytes and string.sub(redis.sha1hex(job.bytes), 1, DIGEST_LENGTH)
    if job.digest ~= string.sub(job.key, 1, DIGEST_LENGTH) then return false end
  end
  return true
end

local function obstacleTo(list, key, length)
  if list.second and delayed.isSchedulers(list.second) then return 'due' end
  if list.second and not transaction.holds(delayed.key, 'zset') then return 'wrong-type' end
  -- The count of identical jobs is only known for a delayed list of the length that was read.
  if not length or (list.second and length ~= list.length) or not readInPlace(key, list.jobs) then return 'moved' end
end

-- The keys of identical jobs that were acted on. A repeated request must not take the copy that is left.
function lists.retiredKeyOf(name)
  return 'retryboard:twins:' .. input.scope .. ':' .. name
end

local function retire(list, retired, job)
  write({'SREM', retired, job.key}, 'SADD', retired, job.key)
  local untilDue = math.min(math.max(0, (list.second or 0) * 1000 - batch.now), 1e12)
  call('PEXPIRE', retired, batch.whole(untilDue + WEEK_MS))
end

-- Takes a delayed list out of the job's index, once the last copy of the job has left that list.
-- Gives true if the index named the list.
function lists.unindex(job, list)
  local index = delayed.indexOf(job.bytes)
  if job.copies then
    list.takenCopies[job.bytes] = (list.takenCopies[job.bytes] or 0) + 1
    if list.takenCopies[job.bytes] < job.copies then return read('SISMEMBER', index, list.name) == 1 end
  end
  return transaction.tryWrite({'SADD', index, list.name}, 'SREM', index, list.name) == 1
end

local function takeFrom(list, act, outcomes)
  local key, retired = delayed.prefix .. list.name, lists.retiredKeyOf(list.name)
  local length = read('LLEN', key)
  local obstacle = obstacleTo(list, key, length)
  local hasRetired = call('EXISTS', retired) == 1
  list.takenCopies = {}

  local taken = {}
  for _, job in ipairs(list.jobs) do
    local outcome = obstacle or (hasRetired and call('SISMEMBER', retired, job.key) == 1 and 'gone') or act(job, list)
    if outcome == 'done' then taken[#taken + 1] = job end
    if job.isOverwritten and (job.copies or hasRetired) then retire(list, retired, job) end
    outcomes[#outcomes + 1] = outcome
  end
  if #taken == 0 then return false end

  removeAt(key, length, taken)
  if #taken < length then
    for _, job in ipairs(taken) do
      if job.copies or hasRetired then retire(list, retired, job) end
    end
  else
    if hasRetired then transaction.unlinkAfterCommit(retired) end
    if list.second then delayed.unlist(list) end
  end
  return true
end

-- Puts other bytes in the job's place. The action then gives 'stays'.
function lists.overwrite(job, list, bytes)
  local key = delayed.prefix .. list.name
  write({'LSET', key, job.position, job.bytes}, 'LSET', key, job.position, bytes)
  job.isOverwritten = true
end

-- Calls `act(job, list)` for each job that is still in its place, and takes it out where that gives 'done'.
function lists.take(wanted, act)
  local outcomes, tookOverdue = {}, false
  for _, list in ipairs(wanted) do
    if takeFrom(list, act, outcomes) and list.second and delayed.isDue(list.second) then tookOverdue = true end
  end
  -- Tells every instance that it was not a scheduler that made a due list shrink.
  if tookOverdue then
    local mark = 'v1:' .. input.operation .. ':' .. input.batch
    call('SET', 'retryboard:overdue:' .. input.scope, mark, 'PX', MARK_KEPT_MS)
  end
  return outcomes
end

return lists
