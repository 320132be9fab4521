-- Asks the instance that runs an operation to stop it.
--
-- Input: the operation's record.
-- Output: none.
local record = KEYS[1]

-- The HDEL comes first so that this also works at maxmemory.
if redis.call('HDEL', record, 'cancel') + redis.call('EXISTS', record) > 0 then
  redis.call('HSET', record, 'cancel', 1)
end
