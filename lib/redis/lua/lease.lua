-- Takes or renews a lease, which lets one instance do a piece of work for all.
--
-- Input: the lease's key, and the arguments named below. With a leaseMs of 0, its owner gives it up.
-- Output: 1 if the lease is this owner's, else 0.
local call = require('./transaction.lua').call

local lease = KEYS[1]
local owner, leaseMs, note = unpack(ARGV)

local start = 'v1:' .. owner .. ':'
local current = call('GET', lease)
if current and string.sub(current, 1, #start) ~= start then return 0 end
-- The DEL comes first so that this also works at maxmemory.
call('DEL', lease)
if leaseMs == '0' then return 0 end
call('SET', lease, start .. note, 'PX', leaseMs)
return 1
