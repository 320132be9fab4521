-- Puts discarded jobs back at the end of the lists that they came from, with their counters and failure records.
-- A job whose time has passed is due at once.
--
-- Input: as in batch.lua and delayed-queue.lua.
--   Each job is { name, expiresAt }, its member and score in the trash's index.
-- Output: done, gone, unreadable or wrong-type, for each.
local batch = require('../../shared/lua/batch.lua')
local transaction = require('../../../redis/lua/transaction.lua')
local trash = require('../../shared/lua/trash.lua')
local lists = require('./lists.lua')
local delayed = require('./delayed-queue.lua')

local write, prefix = transaction.write, delayed.prefix

local FIELDS = {
  'rb.discardedAt', 'job', 'list', 'key', 'indexed',
  'counter', 'counterKey', 'counterTtl', 'failure', 'failureKey', 'failureTtl',
}

local function restoreRecord(value, name, ttl, oldSecond, newSecond, discardedAt)
  if not (value and name) then return end
  local key = prefix .. name
  ttl = tonumber(ttl) or -1
  -- NX: an identical job may have failed since, and its records are newer.
  if ttl < 0 then return write({'DEL', key}, 'SET', key, value, 'NX') end
  write({'DEL', key}, 'SET', key, value, 'NX', 'PX', delayed.ttlToOutlive(ttl, oldSecond, newSecond, discardedAt))
end

local function restore(copy, values)
  local format, discardedAt, bytes, list, key, indexed,
    counter, counterKey, counterTtl, failure, failureKey, failureTtl = unpack(values)
  if not (format == trash.FORMAT and bytes and list and key) then return 'unreadable' end

  local oldSecond = tonumber(string.match(list, '^delayed:(.+)'))
  if oldSecond then
    local second = delayed.safeSecond(oldSecond)
    local name = delayed.add(bytes, second)
    if not name then return 'wrong-type' end
    if indexed == '1' then delayed.index(bytes, name) end
    discardedAt = tonumber(discardedAt) or batch.now
    restoreRecord(counter, counterKey, counterTtl, oldSecond, second, discardedAt)
    restoreRecord(failure, failureKey, failureTtl, oldSecond, second, discardedAt)
  else
    if not transaction.holds(prefix .. list, 'list') then return 'wrong-type' end
    write({'LREM', prefix .. list, -1, bytes}, 'RPUSH', prefix .. list, bytes)
  end
  local retired = lists.retiredKeyOf(list)
  transaction.tryWrite({'SADD', retired, key}, 'SREM', retired, key)
  transaction.unlinkAfterCommit(copy)
  return 'done'
end

return batch.run('restore', function(copies)
  return trash.take(copies, FIELDS, restore)
end)
