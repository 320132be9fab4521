-- Moves jobs to their queues, as Sidekiq's Retry now does: it gives the try back, and renews enqueued_at.
-- Client middleware cannot run here, so a job that needs it is made due at once instead, for Sidekiq's poller to push.
--
-- Input: as in batch.lua, spared.lua and sets.lua. ARGV[1] may have resetAttempts. Each job also has
--   queue
--   longValues   as in json-text.lua, where it has any
--   lock         as in locks.lua, for a job that needs the middleware
-- Output: as in sets.lua, or done, done:handed-to-poller, lock-taken, already-there or wrong-type.
local batch = require('../../shared/lua/batch.lua')
local transaction = require('../../../redis/lua/transaction.lua')
local withoutExecutions = require('../../shared/lua/active-job.lua')
local json = require('../../shared/lua/json-text.lua')
local spared = require('../../shared/lua/spared.lua')
local locks = require('./locks.lua')
local sets = require('./sets.lua')

local holds, write, prefix = transaction.holds, transaction.write, sets.prefix

-- Every version reads seconds that have a decimal point. Version 8 takes a whole number for milliseconds.
local now = string.format('%.3f', batch.now / 1000)

local function withTryBack(bytes)
  local first, last = json.member(bytes, 1, 'retry_count')
  local count = first and tonumber(string.sub(bytes, first, last))
  if not count then return bytes end
  local left = batch.input.resetAttempts and -1 or math.max(-1, count - 1)
  return string.sub(bytes, 1, first - 1) .. batch.whole(left) .. string.sub(bytes, last + 1)
end

local function withoutAttempts(bytes)
  -- retry_for counts from the first failure. The latest one stays known as retried_at.
  if not json.member(bytes, 1, 'retry_for') then return bytes end
  local first, last = json.member(bytes, 1, 'failed_at')
  if first and not json.member(bytes, 1, 'retried_at') then
    bytes = json.set(bytes, 'retried_at', string.sub(bytes, first, last))
  end
  return json.replace(bytes, 1, 'failed_at', now)
end

local function forAnotherRun(job, bytes)
  local resets = batch.input.resetAttempts
  -- A job that already waits for the poller has had its try back.
  local hasTriesAsIs = sets.name == 'schedule' or job.lock and locks.broughtForwardBy(job) == 'queue-now'
  if resets or not hasTriesAsIs then bytes = withTryBack(bytes) end
  if resets then bytes = withoutExecutions(withoutAttempts(bytes)) end
  -- The poller would put a job with a later `at` back in the schedule.
  return job.lock and json.replace(bytes, 1, 'at', now) or json.set(bytes, 'enqueued_at', now)
end

local function handToPoller(job, bytes)
  local set = sets.name == 'dead' and 'retry' or sets.name
  local key = prefix .. set
  if not holds(key, 'zset') then return 'wrong-type' end
  if locks.isContested(job.lock) then return 'lock-taken' end
  local staysInPlace = key == sets.key and bytes == job.bytes
  if not staysInPlace and sets.has(key, bytes) then return 'already-there' end
  local score = sets.freeScore(key, batch.now / 1000)
  locks.claim(job, set, score)
  locks.keepUntil(job.lock, batch.now, 0)
  if staysInPlace then
    sets.rescore(job, score)
  else
    sets.add(key, bytes, score)
    sets.leave(job)
  end
  spared.add(string.sub(redis.sha1hex(bytes), 1, #job.digest), sets.millisecondsOf(score))
  return 'done:handed-to-poller'
end

local declared = {}

local function queue(job)
  local bytes = json.aside(job.bytes, job.longValues, function(short) return forAnotherRun(job, short) end)
  if job.lock then return handToPoller(job, bytes) end
  local key, queues = prefix .. 'queue:' .. job.queue, prefix .. 'queues'
  if not (holds(key, 'list') and holds(queues, 'set')) then return 'wrong-type' end
  if not declared[job.queue] then write({'SREM', queues, job.queue}, 'SADD', queues, job.queue) end
  declared[job.queue] = true
  write({'LREM', key, 1, bytes}, 'LPUSH', key, bytes)
  sets.leave(job)
  return 'done'
end

return batch.run('queue-now', function(jobs)
  return sets.each(jobs, queue)
end)
