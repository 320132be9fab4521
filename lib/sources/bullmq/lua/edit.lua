-- Replaces the data of a delayed or failed job, as `updateData` does. The job stays in its place.
--
-- Input: as in batch.lua, queue.lua and jobs.lua. Each job also has
--   digest   the SHA-1 of the data that the edit was made from
--   fields   the names and values to write, in turn
-- Output: as in jobs.lua, or done or unreadable.
local batch = require('../../shared/lua/batch.lua')
local transaction = require('../../../redis/lua/transaction.lua')
local jobs = require('./jobs.lua')

local function edit(job, request)
  local data = job.isReadable and transaction.call('HGET', job.key, 'data')
  if not data then return 'unreadable' end
  if redis.sha1hex(data) ~= request.digest then return 'changed' end
  for i = 1, #request.fields, 2 do
    local name = request.fields[i]
    local old = transaction.call('HGET', job.key, name)
    if old then transaction.replace({'HSET', job.key, name, old}, 'HSET', job.key, name, request.fields[i + 1]) end
  end
  return 'done'
end

return batch.run('edit', function(wanted)
  return jobs.each(wanted, edit)
end)
