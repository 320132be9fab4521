-- Moves delayed jobs to other timestamps, and makes their counters and failure records outlive the new wait.
--
-- Input: as in batch.lua, spared.lua, delayed-queue.lua and lists.lua. Each job also has
--   dueAt              in Unix milliseconds
--   counter, failure   the keys of its records, where it has any. `failure` is absent where it is failure-<counter>.
-- Output: as in lists.lua, or done, stays (it is due then already), spared or wrong-type.
local batch = require('../../shared/lua/batch.lua')
local transaction = require('../../../redis/lua/transaction.lua')
local spared = require('../../shared/lua/spared.lua')
local lists = require('./lists.lua')
local delayed = require('./delayed-queue.lua')

-- A record that lives longer does no harm, so a rollback leaves this.
local function extend(name, oldSecond, newSecond)
  local key = delayed.prefix .. name
  local ttl = transaction.call('PTTL', key)
  if ttl > 0 then transaction.call('PEXPIRE', key, delayed.ttlToOutlive(ttl, oldSecond, newSecond, batch.now)) end
end

local function reschedule(job, list)
  local second = delayed.safeSecond(math.floor(job.dueAt / 1000))
  if spared.has(job.digest, list.second * 1000) then return 'spared' end
  spared.add(job.digest, second * 1000)
  if second == list.second then return 'stays' end
  local name = delayed.add(job.bytes, second)
  if not name then return 'wrong-type' end
  if job.counter then
    extend(job.counter, list.second, second)
    extend(job.failure or 'failure-' .. job.counter, list.second, second)
  end
  if lists.unindex(job, list) then delayed.index(job.bytes, name) end
  return 'done'
end

return batch.run('reschedule', function(wanted)
  return lists.take(wanted, reschedule)
end)
