-- Adds a sample to each tier that has none for its interval yet, and drops those that are too old.
--
-- Input:
--   KEYS   one sorted set for each tier, scored by time
--   ARGV   the sample's time, the sample, and then each tier's everyMs and keptMs
-- Output: none.
local call = require('../../redis/lua/transaction.lua').call

local at, sample = tonumber(ARGV[1]), ARGV[2]

local function whole(number)
  return string.format('%.0f', number)
end

for i, tier in ipairs(KEYS) do
  local everyMs, keptMs = tonumber(ARGV[2 * i + 1]), tonumber(ARGV[2 * i + 2])
  local start = at - at % everyMs
  if call('ZCOUNT', tier, whole(start), '(' .. whole(start + everyMs)) == 0 then
    call('ZADD', tier, ARGV[1], sample)
    call('PEXPIRE', tier, whole(keptMs))
    local old = call('ZCOUNT', tier, '-inf', whole(at - keptMs))
    if old > 0 then call('ZREMRANGEBYRANK', tier, 0, old - 1) end
  end
end
