-- Gives jobs other due times, each with a score of its own. A time that has passed means now.
--
-- Input: as in batch.lua, spared.lua and sets.lua. Each job also has
--   dueAt   in Unix milliseconds
-- Output: as in sets.lua, or done or spared.
local batch = require('../../shared/lua/batch.lua')
local spared = require('../../shared/lua/spared.lua')
local sets = require('./sets.lua')

local function reschedule(job)
  if spared.has(job.digest, sets.millisecondsOf(job.score)) then return 'spared' end
  local score = sets.freeScore(sets.key, math.max(job.dueAt, batch.now) / 1000)
  sets.rescore(job, score)
  spared.add(job.digest, sets.millisecondsOf(score))
  return 'done'
end

return batch.run('reschedule', function(jobs)
  return sets.each(jobs, reschedule)
end)
