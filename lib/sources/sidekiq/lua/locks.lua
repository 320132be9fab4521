-- The locks of sidekiq-unique-jobs. The hash <digest>:LOCKED names the jobs that hold one.
--
-- Input: a job's `lock`, with digest (where it is known), jid, limit and outlasts.
local transaction = require('../../../redis/lua/transaction.lua')
local sets = require('./sets.lua')

local call, read, write = transaction.call, transaction.read, transaction.write
local locks = {}

local function holdersOf(digest)
  return sets.prefix .. digest .. ':LOCKED'
end

-- Whether the client middleware would refuse this job.
function locks.isAnothers(digest, jid, limit)
  local holders = digest and holdersOf(digest)
  return holders and (read('HLEN', holders) or 0) >= limit and not read('HGET', holders, jid)
end

-- Frees the job's lock after the commit. Gives the fields from which `retake` brings it back, and whether it remains.
function locks.free(lock)
  local holders = lock.digest and holdersOf(lock.digest)
  local holding = holders and read('HGET', holders, lock.jid)
  if not holding or lock.outlasts then return {}, not lock.digest or holding end
  local digest = sets.prefix .. lock.digest
  local namesJob = read('GET', digest) == lock.jid
  transaction.afterCommit('HDEL', holders, lock.jid)
  if call('HLEN', holders) == 1 then
    transaction.afterCommit('UNLINK', digest, digest .. ':QUEUED', digest .. ':PRIMED')
  end
  return {
    'lock', lock.digest, 'lockJid', lock.jid, 'lockValue', holding, 'lockLimit', lock.limit,
    'lockTtl', call('PTTL', holders), 'lockKey', namesJob and '1' or '',
  }
end

locks.FIELDS = {'lock', 'lockJid', 'lockValue', 'lockLimit', 'lockTtl', 'lockKey'}

-- Takes the values of FIELDS. Gives a reason to skip the job, and then writes nothing.
function locks.retake(keptMs, digest, jid, holding, limit, ttl, namesJob)
  if not (digest and jid and holding) then return end
  local holders, leftMs = holdersOf(digest), (tonumber(ttl) or -1) - keptMs
  local expires = (tonumber(ttl) or -1) >= 0
  if locks.isAnothers(digest, jid, tonumber(limit) or 1) then return 'lock-taken' end
  if expires and leftMs <= 0 then return end
  transaction.tryWrite({'HDEL', holders, jid}, 'HSET', holders, jid, holding)
  local key = sets.prefix .. digest
  local isSet = namesJob == '1' and write({'DEL', key}, 'SET', key, jid, 'NX')
  if expires and call('PTTL', holders) == -1 then call('PEXPIRE', holders, leftMs) end
  if expires and isSet then call('PEXPIRE', key, leftMs) end
end

return locks
