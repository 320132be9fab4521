-- Gives jobs other due times, each with a score of its own. A time that has passed means now.
--
-- Input: as in batch.lua, spared.lua and sets.lua. Each job also has
--   dueAt   in Unix milliseconds
--   lock    as in locks.lua, where it has one
-- Output: as in sets.lua, or done, done:lock-not-held, lock-taken or spared.
local batch = require('../../shared/lua/batch.lua')
local spared = require('../../shared/lua/spared.lua')
local locks = require('./locks.lua')
local sets = require('./sets.lua')

local function reschedule(job)
  if spared.has(job.digest, sets.millisecondsOf(job.score)) then return 'spared' end
  local dueMs = math.max(job.dueAt, batch.now)
  local delayMs = dueMs - math.max(sets.millisecondsOf(job.score), batch.now)
  local claims = job.lock and delayMs <= 0
  if claims and locks.isContested(job.lock) then return 'lock-taken' end
  local score = sets.freeScore(sets.key, dueMs / 1000)
  if claims or job.lock and locks.broughtForwardBy(job) then locks.claim(job, sets.name, score) end
  sets.rescore(job, score)
  spared.add(job.digest, sets.millisecondsOf(score))
  return job.lock and not locks.keepUntil(job.lock, dueMs, delayMs) and 'done:lock-not-held' or 'done'
end

return batch.run('reschedule', function(jobs)
  return sets.each(jobs, reschedule)
end)
