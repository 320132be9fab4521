-- Takes back what BullMQ charged for starting a job that did not run: the start, and its share of the rate limit.
-- KEYS: the job's hash; the queue's limiter; the queue's meta hash.
-- ARGV: the field that counts starts; its value as the worker saw it; the ms since the job was handed over;
--   the duration in ms of the worker's limiter, or '' if it has none.
-- Returns nothing.
local jobKey, limiterKey, metaKey = KEYS[1], KEYS[2], KEYS[3]
local startsField, starts = ARGV[1], tonumber(ARGV[2])
local elapsedMs, workerWindowMs = tonumber(ARGV[3]), tonumber(ARGV[4])

-- What `rateLimit()` stores to hold the whole queue back.
local MANUAL_LIMIT = 2 ^ 53 - 1

-- Another count means that this was refunded before a lost reply, or that the job is gone or has started again.
if tonumber(redis.call('HGET', jobKey, startsField)) ~= starts then return end
if starts > 1 then
  redis.call('HSET', jobKey, startsField, starts - 1)
else
  -- BullMQ 5 would read a zero left in BullMQ 4's field in place of its own count, for ever.
  redis.call('HDEL', jobKey, startsField)
end

local windowMs = workerWindowMs or tonumber(redis.call('HGET', metaKey, 'duration'))
if not windowMs then return end
local used = tonumber(redis.call('GET', limiterKey))
if not used or used >= MANUAL_LIMIT then return end

local leftMs = redis.call('PTTL', limiterKey)
-- A window that opened after the job started was never charged for it.
if leftMs <= 0 or windowMs - leftMs < elapsedMs then return end
if used > 1 then
  redis.call('SET', limiterKey, used - 1, 'PX', leftMs)
else
  redis.call('DEL', limiterKey)
end
