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
  local lock = locks.ofCopy(unpack(values, 6, #FIELDS + 1))
  -- A job that is due at once comes due together with any equal one.
  local claims = lock and set ~= 'dead' and tonumber(score) * 1000 <= batch.now
  if claims and locks.isContested(lock) then return 'lock-taken' end
  local keptMs = batch.now - (tonumber(discardedAt or nil) or batch.now)
  local lateMs = claims and math.min(keptMs, batch.now - tonumber(score) * 1000) or 0
  local obstacle = lock and locks.retake(lock, keptMs, lateMs)
  if obstacle then return obstacle end
  local ownScore = sets.freeScore(key, claims and batch.now / 1000 or tonumber(score))
  if claims then locks.claim({lock = lock, score = score}, set, ownScore) end
  sets.add(key, bytes, ownScore)
  transaction.unlinkAfterCommit(copy)
  return 'done'
end

return batch.run('restore', function(copies)
  return trash.take(copies, FIELDS, restore)
end)
