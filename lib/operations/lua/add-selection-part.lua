-- Adds one part to a frozen selection.
--
-- Input: the selection's key, and the arguments named below.
-- Output: none.
local call = require('../../redis/lua/transaction.lua').call

local selection = KEYS[1]
local part, keptMs = unpack(ARGV)

call('RPUSH', selection, part)
call('PEXPIRE', selection, keptMs)
