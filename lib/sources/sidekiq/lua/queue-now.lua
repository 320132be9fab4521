-- Moves jobs to their queues, as Sidekiq's Retry now does: it gives the try back, and renews enqueued_at.
-- Client middleware cannot run here, so a job that needs it is made due at once instead, for Sidekiq's poller to push.
--
-- Input: as in batch.lua, spared.lua and sets.lua. ARGV[1] may have resetAttempts. Each job also has
--   queue
--   lock    as in locks.lua, for a job that needs the middleware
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

local function forAnotherRun(bytes)
  if not batch.input.resetAttempts then return sets.name == 'schedule' and bytes or withTryBack(bytes) end
  local reset = withoutExecutions(withTryBack(bytes))
  -- retry_for counts from the first failure. The latest one stays known as retried_at.
  if not json.member(reset, 1, 'retry_for') then return reset end
  local first, last = json.member(reset, 1, 'failed_at')
  if first and not json.member(reset, 1, 'retried_at') then
    reset = json.set(reset, 'retried_at', string.sub(reset, first, last))
  end
  return json.replace(reset, 1, 'failed_at', now)
end

local function handToPoller(job, bytes)
  local key = sets.name == 'dead' and prefix .. 'retry' or sets.key
  if not holds(key, 'zset') then return 'wrong-type' end
  if locks.isAnothers(job.lock.digest, job.lock.jid, job.lock.limit) then return 'lock-taken' end
  local staysInPlace = key == sets.key and bytes == job.bytes
  if not staysInPlace and sets.has(key, bytes) then return 'already-there' end
  local score = sets.freeScore(key, batch.now / 1000)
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
  local bytes = forAnotherRun(job.bytes)
  if job.lock then return handToPoller(job, bytes) end
  local key, queues = prefix .. 'queue:' .. job.queue, prefix .. 'queues'
  if not (holds(key, 'list') and holds(queues, 'set')) then return 'wrong-type' end
  if not declared[job.queue] then write({'SREM', queues, job.queue}, 'SADD', queues, job.queue) end
  declared[job.queue] = true
  local payload = json.set(bytes, 'enqueued_at', now)
  write({'LREM', key, 1, payload}, 'LPUSH', key, payload)
  sets.leave(job)
  return 'done'
end

return batch.run('queue-now', function(jobs)
  return sets.each(jobs, queue)
end)
