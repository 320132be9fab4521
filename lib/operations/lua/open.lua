-- Records a new operation, unless another request holds its idempotency key.
--
-- Input:
--   KEYS     the operation's record, its lease, the history, and the idempotency key's claim
--   ARGV[1]  JSON: id, startedAt, claim and replaces (both optional), mayOverfill, and the limits of history.ts
--   ARGV[2]  the record
-- Output: 1, or 0 where the claim is held.
local call = require('../../redis/lua/transaction.lua').call

local record, lease, history, claim = unpack(KEYS)
local input = cjson.decode(ARGV[1])

-- input.replaces is the text of an earlier claim that may be overwritten.
if input.claim and (call('GET', claim) or input.replaces) ~= input.replaces then return 0 end
-- At maxmemory, a script may go on writing once it has run a command that frees memory.
if input.mayOverfill then call('DEL', lease) end
call('HSET', record, 'json', ARGV[2])
call('PEXPIRE', record, input.recordKeptMs)
-- save.lua needs these three, and an operation that could not record its end must not begin.
call('DEL', lease)
call('PTTL', record)
call('HGET', record, 'cancel')
call('SET', lease, 1, 'PX', input.leaseMs)
call('ZADD', history, input.startedAt, input.id)
if input.claim then call('SET', claim, input.claim, 'PX', input.claimKeptMs) end
for _, old in ipairs(call('ZRANGE', history, 0, -input.historyLength - 1)) do
  call('ZREM', history, old)
  -- It stays readable by id for as long as an idempotency key may point to it.
  call('PEXPIRE', input.recordPrefix .. old, input.claimKeptMs)
  call('PEXPIRE', input.outcomePrefix .. old, input.claimKeptMs)
end
return 1
