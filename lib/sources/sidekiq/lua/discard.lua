-- Removes jobs and frees their unique locks, and keeps a copy of each unless keepMs is 0.
--
-- Input: as in batch.lua and sets.lua. Each job also has
--   name   the name for its copy
--   lock   as in locks.lua, where it has one
-- Output: as in sets.lua, or done, done:lock-remains or wrong-type.
local batch = require('../../shared/lua/batch.lua')
local trash = require('../../shared/lua/trash.lua')
local locks = require('./locks.lua')
local sets = require('./sets.lua')

local NO_LOCK = {}

local function discard(job)
  if not trash.isUsable() then return 'wrong-type' end
  local lockFields, remains = NO_LOCK, false
  if job.lock then lockFields, remains = locks.free(job.lock) end
  if trash.keepsCopies then
    local copy = trash.reserve(job.name)
    trash.stamp({'DEL', copy}, copy, 'job', job.bytes, 'set', sets.name, 'score', job.score, unpack(lockFields))
  end
  sets.leave(job)
  return remains and 'done:lock-remains' or 'done'
end

return batch.run('discard', function(jobs)
  local outcomes = sets.each(jobs, discard)
  trash.indexAdded()
  return outcomes
end)
