-- Deletes discarded copies for good, for any source. It names no key outside the trash, so no live job is at risk.
--
-- Input: as in batch.lua. Each job is { name, expiresAt }, its member and score in the trash's index.
--   besideCopy   in ARGV[1], the endings of the keys that the source may keep beside a copy
-- Output: done or gone, for each.
local transaction = require('../../../redis/lua/transaction.lua')
local batch = require('./batch.lua')
local trash = require('./trash.lua')

local besideCopy = batch.input.besideCopy or {}

local function purge(copy, values)
  transaction.unlinkAfterCommit(copy)
  local isAlone = values[2] == '1'
  if isAlone then return 'done' end
  for _, ending in ipairs(besideCopy) do transaction.unlinkAfterCommit(copy .. ending) end
  return 'done'
end

return batch.run('purge', function(copies)
  return trash.take(copies, {'rb.alone'}, purge)
end)
