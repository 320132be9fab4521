-- Stores an operation's progress, and renews its lease while it runs.
--
-- Input: the keys and arguments named below. isRunning is 1 or 0.
-- Output: 'cancel' once somebody has asked for that, 'lapsed' where the lease ran out, else 'go on'.
local call = require('../../redis/lua/transaction.lua').call

local record, lease = unpack(KEYS)
local json, isRunning, leaseMs, recordKeptMs = unpack(ARGV)

if call('DEL', lease) == 0 and isRunning == '1' then return 'lapsed' end
call('HSET', record, 'json', json)
if call('PTTL', record) < 0 then call('PEXPIRE', record, recordKeptMs) end
if isRunning == '1' then call('SET', lease, 1, 'PX', leaseMs) end
return call('HGET', record, 'cancel') and 'cancel' or 'go on'
