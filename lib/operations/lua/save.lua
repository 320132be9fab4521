-- Stores an operation's progress, and renews its lease while it runs.
--
-- Input: the keys and arguments named below. isRunning is 1 or 0.
-- Output: 'cancel' once somebody has asked for that, 'lapsed' where the lease ran out, else 'go on'.
local record, lease = unpack(KEYS)
local json, isRunning, leaseMs, recordKeptMs = unpack(ARGV)

if redis.call('DEL', lease) == 0 and isRunning == '1' then return 'lapsed' end
redis.call('HSET', record, 'json', json)
if redis.call('PTTL', record) < 0 then redis.call('PEXPIRE', record, recordKeptMs) end
if isRunning == '1' then redis.call('SET', lease, 1, 'PX', leaseMs) end
return redis.call('HGET', record, 'cancel') and 'cancel' or 'go on'
