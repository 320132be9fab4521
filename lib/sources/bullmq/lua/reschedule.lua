-- Gives delayed jobs other due times, as `changeDelay` does. A time that has passed means now.
--
-- Input: as in batch.lua, queue.lua and jobs.lua. Each job also has
--   dueAt   in Unix milliseconds
-- Output: as in jobs.lua, or done or unreadable.
local batch = require('../../shared/lua/batch.lua')
local jobs = require('./jobs.lua')
local queue = require('./queue.lua')

local function reschedule(job, request)
  if not job.isReadable then return 'unreadable' end
  queue.delay(job.id, math.max(request.dueAt, batch.now), job.score)
  return 'done'
end

return batch.run('reschedule', function(wanted)
  return jobs.each(wanted, reschedule)
end)
