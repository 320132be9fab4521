-- Stores a hold, unless its record has changed since it was read.
--
-- Input: the hash of holds, and the arguments named below. `before` is empty for a new hold.
-- Output: 1, or 0 where it has changed.
local call = require('../../redis/lua/transaction.lua').call

local holds = KEYS[1]
local id, before, after = unpack(ARGV)

if (call('HGET', holds, id) or '') ~= before then return 0 end
call('HSET', holds, id, after)
return 1
