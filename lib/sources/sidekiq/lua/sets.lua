-- Finds jobs in Sidekiq's sorted sets, whose members are the jobs themselves, and moves them.
-- No job is ever decoded: cjson would round its numbers, and turn [] into {}.
--
-- Input, in ARGV[1]:
--   prefix   what the namespace's keys begin with
--   set      retry, schedule or dead
-- Input, in ARGV[2]: jobs, each with the action's own fields, and
--   score, digest   its score as it was read, and the start of its member's SHA-1
--   bytes           its member, where many have that score
-- Output: the action's outcome for each job, or gone.
local batch = require('../../shared/lua/batch.lua')
local transaction = require('../../../redis/lua/transaction.lua')

local MOST_TIES = '32'
local LEAST_STEP = 1e-6

local call, read, write = transaction.call, transaction.read, transaction.write
local input = batch.input

local sets = {prefix = input.prefix, name = input.set, key = input.prefix .. (input.set or '')}

-- Rounded as in a job's id.
function sets.millisecondsOf(score)
  return math.floor(tonumber(score) * 1000 + 0.0005)
end

local function isTaken(key, score)
  local text = string.format('%.17g', score)
  return call('ZCOUNT', key, text, text) > 0
end

local stepsGiven = {}

-- A score at or just after `wanted` that no member has. To act on one job, Sidekiq's own page takes out every member
-- with its score, and loses them all if it then fails. Add the job before asking for the next score.
function sets.freeScore(key, wanted)
  if math.abs(wanted) == math.huge then return wanted > 0 and 'inf' or '-inf' end
  local step = math.max(LEAST_STEP, math.abs(wanted) * 2 ^ -51)
  local first = (stepsGiven[wanted] or -1) + 1
  -- Earlier batches may have taken a long run of steps. Its end is found by doubling, and then by halving.
  local taken, free = first - 1, first
  while isTaken(key, wanted + free * step) do taken, free = free, first + 2 * (free - first) + 1 end
  while free - taken > 1 do
    local middle = math.floor((taken + free) / 2)
    if isTaken(key, wanted + middle * step) then taken = middle else free = middle end
  end
  stepsGiven[wanted] = free
  return string.format('%.17g', wanted + free * step)
end

function sets.has(key, bytes)
  return call('ZSCORE', key, bytes) ~= false
end

function sets.add(key, bytes, score)
  write({'ZREM', key, bytes}, 'ZADD', key, score, bytes)
end

-- For a job that stays in its set.
function sets.rescore(job, score)
  transaction.replace({'ZADD', sets.key, job.score, job.bytes}, 'ZADD', sets.key, 'XX', score, job.bytes)
end

local leaving, comingBack = {}, {'ZADD', sets.key}

-- The job leaves with the others of its batch, in one command.
function sets.leave(job)
  leaving[#leaving + 1] = job.bytes
  comingBack[#comingBack + 1] = job.score
  comingBack[#comingBack + 1] = job.bytes
end

local function find(job)
  if job.bytes then return tonumber(read('ZSCORE', sets.key, job.bytes) or nil) == tonumber(job.score) and job.bytes end
  for _, member in ipairs(read('ZRANGEBYSCORE', sets.key, job.score, job.score, 'LIMIT', '0', MOST_TIES) or {}) do
    if string.sub(redis.sha1hex(member), 1, #job.digest) == job.digest then return member end
  end
end

-- Calls `act(job)` for each job that is still in the set with its score.
function sets.each(jobs, act)
  local outcomes, seen = {}, {}
  for i, job in ipairs(jobs) do
    job.bytes = not seen[job.digest] and find(job)
    seen[job.digest] = true
    outcomes[i] = job.bytes and act(job) or 'gone'
  end
  if #leaving > 0 then write(comingBack, 'ZREM', sets.key, unpack(leaving)) end
  return outcomes
end

return sets
