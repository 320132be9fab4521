-- Notes the worker's policy on a job, without bringing back a job that was removed.
-- KEYS: the job's hash.
-- ARGV: the field's name; the stamp, as JSON.
-- Returns nothing.
local jobKey = KEYS[1]
local field, stamp = ARGV[1], ARGV[2]

if redis.call('EXISTS', jobKey) == 1 then redis.call('HSET', jobKey, field, stamp) end
