-- Takes the lock on a message, unless the message is finished or another attempt holds it.
-- KEYS: the message's key.
-- ARGV: this attempt's lock value; the lock's lifetime in ms.
-- Returns what the key now holds, which is the given value if the lock was taken.
local key = KEYS[1]
local lock, lockMs = ARGV[1], ARGV[2]

local holder = redis.call('GET', key)
-- The holder is this very attempt when the client sends the script again after a lost reply.
if holder and holder ~= lock then return holder end
redis.call('SET', key, lock, 'PX', lockMs)
return lock
