-- Puts discarded jobs back in their sets, with their unique locks. A job whose time has passed is due at once.
--
-- Input: as in batch.lua and sets.lua. Each job is { name, expiresAt }, its member and score in the trash's index.
-- Output: done, gone, unreadable, already-there, lock-taken or wrong-type, for each.
local batch = require('../../shared/lua/batch.lua')
local transaction = require('../../../redis/lua/transaction.lua')
local trash = require('../../shared/lua/trash.lua')
local locks = require('./locks.lua')
local sets = require('./sets.lua')

local FIELDS = {'rb.discardedAt', 'job', 'set', 'score', unpack(locks.FIELDS)}
local IS_SET = {retry = true, schedule = true, dead = true}

local function restore(copy, values)
  local format, discardedAt, bytes, set, score = unpack(values)
  if not (format == trash.FORMAT and bytes and IS_SET[set] and tonumber(score or nil)) then return 'unreadable' end
  local key = sets.prefix .. set
  if not transaction.holds(key, 'zset') then return 'wrong-type' end
  if sets.has(key, bytes) then return 'already-there' end
  local obstacle = locks.retake(batch.now - (tonumber(discardedAt or nil) or batch.now), unpack(values, 6, #FIELDS + 1))
  if obstacle then return obstacle end
  sets.add(key, bytes, sets.freeScore(key, tonumber(score)))
  transaction.unlinkAfterCommit(copy)
  return 'done'
end

return batch.run('restore', function(copies)
  return trash.take(copies, FIELDS, restore)
end)
