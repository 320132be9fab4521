-- The copies of discarded jobs. Each is a hash that expires, listed in a sorted set by its expiry.
-- docs/storage.md has the format.
local batch = require('./batch.lua')
local transaction = require('../../../redis/lua/transaction.lua')

local FORMAT = '1'
local MOST_EXPIRED_DROPPED = 1000

local call, write = transaction.call, transaction.write
local input, whole = batch.input, batch.whole

local prefix = 'retryboard:discarded:' .. input.scope
local index = prefix .. ':index'
local discardedAt, keepFor, expiresAt = whole(batch.now), whole(input.keepMs), whole(batch.now + input.keepMs)
local added = {}

local function keyOf(name)
  return prefix .. ':job:' .. name
end

local trash = {FORMAT = FORMAT, keepsCopies = input.keepMs > 0}

function trash.isUsable()
  return not trash.keepsCopies or transaction.holds(index, 'zset')
end

-- Gives the key for a new copy. The same job can be added and discarded again while its first copy is still kept.
function trash.reserve(name)
  local free, key, copy = name, keyOf(name), 1
  while call('EXISTS', key) == 1 do
    copy = copy + 1
    free = name .. '~' .. copy
    key = keyOf(free)
  end
  added[#added + 1] = free
  return key
end

function trash.expire(key)
  write({'PERSIST', key}, 'PEXPIRE', key, keepFor)
end

-- Writes the fields that every copy has, followed by the source's own.
function trash.stamp(undo, key, ...)
  write(undo, 'HSET', key, 'rb.v', FORMAT, 'rb.operation', input.operation, 'rb.discardedAt', discardedAt, ...)
  trash.expire(key)
end

-- Lists the copies that were reserved. Call it once, after the last.
function trash.indexAdded()
  if #added == 0 then return end
  local expired = math.min(call('ZCOUNT', index, '-inf', discardedAt), MOST_EXPIRED_DROPPED)
  if expired > 0 then call('ZREMRANGEBYRANK', index, 0, expired - 1) end
  local scored = {}
  for i, name in ipairs(added) do scored[2 * i - 1], scored[2 * i] = expiresAt, name end
  write({'ZREM', index, unpack(added)}, 'ZADD', index, unpack(scored))
  if call('PTTL', index) < input.keepMs then call('PEXPIRE', index, keepFor) end
end

-- Calls `use(key, values, copy)` for each copy that is still kept, with its format and then the values of `fields`.
-- It then calls `finish`, and unlists those for which `use` gave 'done'. A copy is { name, expiresAt }.
function trash.take(copies, fields, use, finish)
  local outcomes, names, scored = {}, {}, {}
  local scores = batch.scoresIn(index, copies, 'name')
  for i, copy in ipairs(copies) do
    local key, score = keyOf(copy.name), scores[i]
    local values = tonumber(score) == copy.expiresAt and (transaction.read('HMGET', key, 'rb.v', unpack(fields)) or {})
    local isKept = values and (values[1] or call('EXISTS', key) == 1)
    outcomes[i] = isKept and use(key, values, copy) or 'gone'
    if outcomes[i] == 'done' then
      names[#names + 1] = copy.name
      scored[2 * #names - 1], scored[2 * #names] = score, copy.name
    end
  end
  if finish then finish() end
  if #names == 0 then return outcomes end
  -- An index that becomes empty is gone, and its expiry with it.
  local ttl = call('PTTL', index)
  if ttl > 0 then transaction.onRollBack('PEXPIRE', index, whole(ttl)) end
  write({'ZADD', index, unpack(scored)}, 'ZREM', index, unpack(names))
  return outcomes
end

return trash
