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

local FIELDS = {
  'rb.id', 'rb.set', 'rb.score', 'rb.deduplicationTtl', 'rb.discardedAt', 'rb.alone', 'deid', 'timestamp',
}

local dropAddedFields = transaction.afterCommitEach(function(key)
  return 'HDEL', key, unpack(layout.addedFields)
end)

local moves, restored = {}, {}

local function moveBack(kept, key, expiresAt)
  moves[#moves + 1] = {kept, key, expiresAt}
end

-- The copies leave the trash only once their ids are in the queue's sets.
local function finish()
  queue.flush()
  local ttls = {}
  for _, move in ipairs(moves) do
    local kept, key, expiresAt = unpack(move)
    ttls[expiresAt] = ttls[expiresAt] or whole(math.max(1, expiresAt - now))
    write({'RENAME', key, kept}, 'RENAME', kept, key)
    write({'PEXPIRE', key, ttls[expiresAt]}, 'PERSIST', key)
  end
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
  queue.addTo(base .. set, id, score)
  if set == 'delayed' then queue.announceDelayed(id, queue.dueAtOf(score)) end
end

-- An id that its queue listed without a job leaves a copy with nothing but Retryboard's own fields.
local function isEmpty(copy, hasAloneField)
  return call('HLEN', copy) == #layout.addedFields - (hasAloneField and 0 or 1)
end

local function isTaken(id)
  return restored[id] or call('EXISTS', base .. id) == 1
end

local function restore(copy, values, listed)
  local format, id, set, score, ttl, discardedAt, alone, deduplicationId, timestamp = unpack(values)
  if not (format == trash.FORMAT and id and set and tonumber(score)) then return 'unreadable' end
  if not timestamp and isEmpty(copy, alone) then return 'unreadable' end
  if not (transaction.holds(base .. set, 'zset') and transaction.holds(idCounter, 'string')) then
    return 'wrong-type'
  end
  local key, followUp = base .. id, deduplicationId and copy .. ':next'
  local followUpId = deduplicationId and read('HGET', followUp, 'jid')
  if isTaken(id) or followUpId and followUpId ~= id and isTaken(followUpId) then return 'id-taken' end

  restored[id] = true
  reserveId(id)
  putInSet(id, set, score)
  moveBack(copy, key, listed.expiresAt)
  if alone ~= '1' then
    for _, ending in ipairs({':logs', unpack(layout.childRecords)}) do
      if call('EXISTS', copy .. ending) == 1 then moveBack(copy .. ending, key .. ending, listed.expiresAt) end
    end
  end
  dropAddedFields(key)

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
  return queue.change(copies, function() return trash.take(copies, FIELDS, restore, finish) end)
end)
