-- Puts discarded jobs back at the end of the lists that they came from, with their counters and failure records.
-- A job whose time has passed is due at once.
--
-- Input: as in batch.lua and schedule.lua. Each job is { name, expiresAt }, its member and score in the trash's index.
-- Output: done, gone, unreadable or wrong-type, for each.
local batch = require('../../shared/lua/batch.lua')
local transaction = require('../../../redis/lua/transaction.lua')
local trash = require('../../shared/lua/trash.lua')
local lists = require('./lists.lua')
local schedule = require('./schedule.lua')

local call, write, prefix = transaction.call, transaction.write, schedule.prefix

local function restoreRecord(copy, field, oldSecond, newSecond, discardedAt)
  local value, name, ttl = unpack(call('HMGET', copy, field, field .. 'Key', field .. 'Ttl'))
  if not (value and name) then return end
  local key = prefix .. name
  ttl = tonumber(ttl) or -1
  -- NX: an identical job may have failed since, and its records are newer.
  if ttl < 0 then return write({'DEL', key}, 'SET', key, value, 'NX') end
  write({'DEL', key}, 'SET', key, value, 'NX', 'PX', schedule.ttlToOutlive(ttl, oldSecond, newSecond, discardedAt))
end

local function restore(copy)
  if not trash.isKnownFormat(copy) then return 'unreadable' end
  local bytes, list, key, indexed, discardedAt =
    unpack(call('HMGET', copy, 'job', 'list', 'key', 'indexed', 'rb.discardedAt'))
  if not (bytes and list and key) then return 'unreadable' end

  local oldSecond = tonumber(string.match(list, '^delayed:(.+)'))
  if oldSecond then
    local second = schedule.safeSecond(oldSecond)
    if not schedule.add(bytes, second, indexed == '1') then return 'wrong-type' end
    discardedAt = tonumber(discardedAt) or batch.now
    restoreRecord(copy, 'counter', oldSecond, second, discardedAt)
    restoreRecord(copy, 'failure', oldSecond, second, discardedAt)
  else
    if not transaction.holds(prefix .. list, 'list') then return 'wrong-type' end
    write({'LREM', prefix .. list, -1, bytes}, 'RPUSH', prefix .. list, bytes)
  end
  local retired = lists.retiredKeyOf(list)
  transaction.tryWrite({'SADD', retired, key}, 'SREM', retired, key)
  transaction.afterCommit('UNLINK', copy)
  return 'done'
end

return batch.run('restore', function(copies)
  return trash.take(copies, restore)
end)
