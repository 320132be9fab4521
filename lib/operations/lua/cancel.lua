-- Asks the instance that runs an operation to stop it.
--
-- Input: the operation's record.
-- Output: none.
local call = require('../../redis/lua/transaction.lua').call

local record = KEYS[1]

-- The HDEL comes first so that this also works at maxmemory.
if call('HDEL', record, 'cancel') + call('EXISTS', record) > 0 then
  call('HSET', record, 'cancel', 1)
end
