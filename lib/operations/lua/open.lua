-- Records a new operation, unless another request holds its idempotency key.
--
-- Input:
--   KEYS     the operation's record, its lease, the history, and the idempotency key's claim
--   ARGV[1]  JSON: id, startedAt, claim and replaces (both optional), mayOverfill, and the limits of history.ts
--   ARGV[2]  the record
-- Output: 1, or 0 where the claim is held.
local record, lease, history, claim = unpack(KEYS)
local input = cjson.decode(ARGV[1])

-- input.replaces is the text of an earlier claim that may be overwritten.
if input.claim and (redis.call('GET', claim) or input.replaces) ~= input.replaces then return 0 end
-- At maxmemory, a script may go on writing once it has run a command that frees memory.
if input.mayOverfill then redis.call('DEL', lease) end
redis.call('HSET', record, 'json', ARGV[2])
redis.call('PEXPIRE', record, input.recordKeptMs)
redis.call('SET', lease, 1, 'PX', input.leaseMs)
redis.call('ZADD', history, input.startedAt, input.id)
if input.claim then redis.call('SET', claim, input.claim, 'PX', input.claimKeptMs) end
for _, old in ipairs(redis.call('ZRANGE', history, 0, -input.historyLength - 1)) do
  redis.call('ZREM', history, old)
  -- It stays readable by id for as long as an idempotency key may point to it.
  redis.call('PEXPIRE', input.recordPrefix .. old, input.claimKeptMs)
end
return 1
