-- Puts discarded jobs back under their own ids, with their attempts, errors, logs and deduplication.
-- BullMQ has no such call: adding a job again loses all of these. A job whose time has passed is due at once.
--
-- Input: as in batch.lua and queue.lua. Each job is { name, expiresAt }, its member and score in the trash's index.
-- Output: done, gone, unreadable, wrong-type, or
--   id-taken   a new job has its id, or that of its follow-up
local batch = require('../../shared/lua/batch.lua')
local transaction = require('../../../redis/lua/transaction.lua')
local trash = require('../../shared/lua/trash.lua')
local layout = require('./copy.lua')
local queue = require('./queue.lua')

local call, read, write, base = transaction.call, transaction.read, transaction.write, queue.base
local now, whole = batch.now, batch.whole

local function moveBack(kept, key, expiresAt)
  write({'RENAME', key, kept}, 'RENAME', kept, key)
  write({'PEXPIRE', key, whole(math.max(1, expiresAt - now))}, 'PERSIST', key)
end

local idCounter, lastId = base .. 'id', nil

-- `obliterate` resets the counter, and `add` overwrites whatever has the id that the counter gives.
local function reserveId(id)
  local number = string.find(id, '^[1-9]%d*$') and #id < 16 and tonumber(id)
  if not number then return end
  if lastId == nil then lastId = call('GET', idCounter) end
  if number <= (tonumber(lastId) or 0) then return end
  write(lastId and {'SET', idCounter, lastId} or {'DEL', idCounter}, 'SET', idCounter, id)
  lastId = id
end

-- Gives true if the job holds its deduplication key again: no other job has taken it, and its time is not over.
local function retakeDeduplication(id, deduplicationId, ttl, discardedAt)
  local key, left = base .. 'de:' .. deduplicationId, ttl - (now - discardedAt)
  if ttl == -1 then return write({'DEL', key}, 'SET', key, id, 'NX') end
  return left > 0 and write({'DEL', key}, 'SET', key, id, 'NX', 'PX', whole(left))
end

local function putInSet(id, set, score)
  if set == 'delayed' and queue.dueAtOf(score) < now then return queue.delay(id, now) end
  write({'ZREM', base .. set, id}, 'ZADD', base .. set, score, id)
  if set == 'delayed' then queue.announceDelayed(id, queue.dueAtOf(score)) end
end

local function restore(copy, listed)
  local format, id, set, score, ttl, discardedAt, deduplicationId = unpack(
    read('HMGET', copy, 'rb.v', 'rb.id', 'rb.set', 'rb.score', 'rb.deduplicationTtl', 'rb.discardedAt', 'deid') or {}
  )
  if format ~= trash.FORMAT then return 'unreadable' end
  if not (id and set and tonumber(score)) or call('HLEN', copy) == #layout.addedFields then return 'unreadable' end
  if not (transaction.holds(base .. set, 'zset') and transaction.holds(idCounter, 'string')) then
    return 'wrong-type'
  end
  local key, followUp = base .. id, deduplicationId and copy .. ':next'
  local followUpId = deduplicationId and read('HGET', followUp, 'jid')
  -- Mostly none of these exists, and one question settles it.
  local others = call('EXISTS', key, copy .. ':logs', copy .. ':processed', copy .. ':failed', copy .. ':unsuccessful')
  if others > 0 and call('EXISTS', key) == 1 then return 'id-taken' end
  if followUpId and followUpId ~= id and call('EXISTS', base .. followUpId) == 1 then return 'id-taken' end

  reserveId(id)
  putInSet(id, set, score)
  moveBack(copy, key, listed.expiresAt)
  if others > 0 then
    for _, ending in ipairs({':logs', unpack(layout.childRecords)}) do
      if call('EXISTS', copy .. ending) == 1 then moveBack(copy .. ending, key .. ending, listed.expiresAt) end
    end
  end
  transaction.afterCommit('HDEL', key, unpack(layout.addedFields))

  ttl = deduplicationId and tonumber(ttl)
  -- A job that has taken the key since is newer than the follow-up, and replaces it as it would have in BullMQ.
  if ttl and retakeDeduplication(id, deduplicationId, ttl, tonumber(discardedAt) or now) then
    if followUpId then reserveId(followUpId) end
    if call('EXISTS', followUp) == 1 then moveBack(followUp, base .. 'dn:' .. deduplicationId, listed.expiresAt) end
  elseif deduplicationId then
    transaction.unlinkAfterCommit(followUp)
  end
  return 'done'
end

return batch.run('restore', function(copies)
  return queue.change(copies, function() return trash.take(copies, restore) end)
end)
