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
  local format, discardedAt, bytes, set, score, digest, jid, _, limit = unpack(values)
  if not (format == trash.FORMAT and bytes and IS_SET[set] and tonumber(score or nil)) then return 'unreadable' end
  local key = sets.prefix .. set
  if not transaction.holds(key, 'zset') then return 'wrong-type' end
  if sets.has(key, bytes) then return 'already-there' end
  -- A job that is due at once comes due together with any equal one.
  local isDue = set ~= 'dead' and tonumber(score) * 1000 <= batch.now
  local lock = isDue and digest and {digest = digest, jid = jid or '', limit = tonumber(limit or nil) or 1}
  if lock and locks.isContested(lock) then return 'lock-taken' end
  local obstacle = locks.retake(batch.now - (tonumber(discardedAt or nil) or batch.now), unpack(values, 6, #FIELDS + 1))
  if obstacle then return obstacle end
  local ownScore = sets.freeScore(key, lock and batch.now / 1000 or tonumber(score))
  if lock then locks.claim(lock, set, ownScore) end
  sets.add(key, bytes, ownScore)
  transaction.unlinkAfterCommit(copy)
  return 'done'
end

return batch.run('restore', function(copies)
  return trash.take(copies, FIELDS, restore)
end)
