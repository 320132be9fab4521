-- Finds delayed or failed jobs, and checks that each is still what the operator saw.
--
-- Input, in ARGV[1]:
--   set   delayed or failed
-- Input, in ARGV[2]: jobs, each with id, score and failures as they were read, and the action's own fields
-- Output: the action's outcome for each job, or
--   gone           it has left the set
--   changed        it has failed again, or is due at another time
--   scheduler-run  it is a job scheduler's next run
--   wrong-type     a key of the queue has the wrong type
local batch = require('../../shared/lua/batch.lua')
local transaction = require('../../../redis/lua/transaction.lua')
local queue = require('./queue.lua')

local read, base = transaction.read, queue.base

local state = batch.input.set
local set = base .. state
local jobs = {state = state}

-- A worker schedules the run after this one when it starts this one, so the series ends if this one is lost.
local function isNextRun(job, schedulerId)
  if not schedulerId or state ~= 'delayed' or job.failures > 0 then return false end
  local nextAt = read('ZSCORE', base .. 'repeat', schedulerId)
  return nextAt and string.sub(job.id, -#nextAt - 1) == ':' .. nextAt
end

-- Adds key, isReadable, priority, parentKey and deduplicationId to the job. Gives a reason to leave it alone, if any.
local function inspect(job, score)
  if not score then return 'gone' end
  local key = base .. job.id
  local atm, attemptsMade, priority, parentKey, schedulerId, deduplicationId, timestamp, name = unpack(
    read('HMGET', key, 'atm', 'attemptsMade', 'priority', 'parentKey', 'rjk', 'deid', 'timestamp', 'name') or {}
  )
  if tonumber(score) ~= job.score or math.max(0, tonumber(atm) or tonumber(attemptsMade) or 0) ~= job.failures then
    return 'changed'
  end
  if isNextRun(job, schedulerId) then return 'scheduler-run' end
  job.key, job.score, job.isReadable = key, score, timestamp or name
  job.priority, job.parentKey, job.deduplicationId = tonumber(priority) or 0, parentKey, deduplicationId
end

local leaving, comingBack = {}, {'ZADD', set}

-- The job leaves with the others of its batch, in one command.
function jobs.leaveSet(job)
  leaving[#leaving + 1] = job.id
  comingBack[#comingBack + 1] = job.score
  comingBack[#comingBack + 1] = job.id
end

-- Takes out the jobs that are leaving. Call it before asking whether another job is still in the set.
function jobs.settle()
  if #leaving == 0 then return end
  transaction.write(comingBack, 'ZREM', set, unpack(leaving))
  leaving, comingBack = {}, {'ZADD', set}
end

-- Calls `act(job)` for each job that is still as it was read.
function jobs.each(wanted, act)
  return queue.change(wanted, function()
    local outcomes, scores = {}, batch.scoresIn(set, wanted, 'id')
    for i, job in ipairs(wanted) do outcomes[i] = inspect(job, scores[i]) or act(job) end
    jobs.settle()
    return outcomes
  end)
end

return jobs
