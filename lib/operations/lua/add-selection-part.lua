-- Adds one part to a frozen selection.
--
-- Input: the selection's key, and the arguments named below.
-- Output: none.
local selection = KEYS[1]
local part, keptMs = unpack(ARGV)

redis.call('RPUSH', selection, part)
redis.call('PEXPIRE', selection, keptMs)
