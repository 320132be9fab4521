-- The locks of sidekiq-unique-jobs. The hash <digest>:LOCKED names the jobs that hold one.
--
-- Input: a job's `lock`, with digest (where it is known), jid, limit and outlasts.
local batch = require('../../shared/lua/batch.lua')
local transaction = require('../../../redis/lua/transaction.lua')
local sets = require('./sets.lua')

local call, read, write = transaction.call, transaction.read, transaction.write
local locks = {}

-- The gem's reaper finds locks through this index.
local INDEX = sets.prefix .. 'uniquejobs:digests'
local CLAIM_KEPT_MS = 7 * 86400 * 1000
-- A job that has left its set is taken to be on its way to the lock for so long.
local ON_ITS_WAY_MS = 60 * 1000

local function holdersOf(digest)
  return sets.prefix .. digest .. ':LOCKED'
end

-- Whether the client middleware would refuse this job.
function locks.isAnothers(digest, jid, limit)
  local holders = digest and holdersOf(digest)
  return holders and (read('HLEN', holders) or 0) >= limit and not read('HGET', holders, jid)
end

-- A retry seldom holds its lock, so equal jobs can wait side by side. If they come due together, only one runs.
-- The one that is brought forward therefore makes a claim, which holds the others back while it waits.
local function claimOf(lock)
  local key = 'retryboard:claim:' .. batch.input.scope .. ':' .. (lock.digest or lock.jid)
  local text = read('GET', key)
  local by, set, score, jid = string.match(text or '', '^v1:([^:]+):(%a+):([^:]+):(.*)$')
  return {key = key, text = text, by = by, set = set, score = tonumber(score or ''), scoreText = score, jid = jid}
end

-- Whether this job would be dropped for an equal one, if it came due now.
function locks.isContested(lock)
  if locks.isAnothers(lock.digest, lock.jid, lock.limit) then return true end
  if locks.isAnothers(lock.digest and lock.digest .. ':RUN', lock.jid, lock.limit) then return true end
  local claim = claimOf(lock)
  if not claim.score or claim.jid == lock.jid then return false end
  local waits = (read('ZCOUNT', sets.prefix .. claim.set, claim.scoreText, claim.scoreText) or 0) > 0
  return waits or math.abs(batch.now - claim.score * 1000) < ON_ITS_WAY_MS
end

function locks.claim(lock, set, score)
  local claim = claimOf(lock)
  local undo = claim.text and {'SET', claim.key, claim.text, 'PX', CLAIM_KEPT_MS} or {'DEL', claim.key}
  local text = table.concat({'v1', batch.input.action, set, score, lock.jid}, ':')
  write(undo, 'SET', claim.key, text, 'PX', CLAIM_KEPT_MS)
end

function locks.wasHandedOver(job)
  local claim = claimOf(job.lock)
  return claim.by == 'queue-now' and claim.jid == job.lock.jid and claim.score == tonumber(job.score)
end

-- Makes the job's lock last as much longer as the job waits. Gives whether the job will hold it when it is due.
function locks.keepUntil(lock, dueMs, delayMs)
  local holders = lock.digest and holdersOf(lock.digest)
  if not (holders and read('HGET', holders, lock.jid)) then return false end
  local leftMs = call('PTTL', holders)
  if leftMs < 0 then return true end
  if lock.outlasts or delayMs <= 0 then return batch.now + leftMs > dueMs end
  for _, key in ipairs({holders, sets.prefix .. lock.digest}) do
    write({'PEXPIRE', key, leftMs}, 'PEXPIRE', key, batch.whole(leftMs + math.ceil(delayMs)))
  end
  return batch.now + leftMs + delayMs > dueMs
end

-- Frees the job's lock after the commit. Gives the FIELDS for the job's copy, and whether the lock remains.
function locks.free(lock)
  if not lock.digest then return {}, true end
  local holders = holdersOf(lock.digest)
  local holding = read('HGET', holders, lock.jid)
  local fields = {'lock', lock.digest, 'lockJid', lock.jid, 'lockLimit', lock.limit}
  if not holding or lock.outlasts then return fields, holding end
  local digest = sets.prefix .. lock.digest
  local namesJob = read('GET', digest) == lock.jid
  transaction.afterCommit('HDEL', holders, lock.jid)
  if call('HLEN', holders) == 1 then
    transaction.afterCommit('UNLINK', digest, digest .. ':QUEUED', digest .. ':PRIMED')
    if read('ZSCORE', INDEX, lock.digest) then transaction.afterCommit('ZREM', INDEX, lock.digest) end
  end
  return {'lockValue', holding, 'lockTtl', call('PTTL', holders), 'lockKey', namesJob and '1' or '', unpack(fields)}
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
  transaction.tryWrite({'ZREM', INDEX, digest}, 'ZADD', INDEX, 'NX', tonumber(holding) or batch.now / 1000, digest)
  local key = sets.prefix .. digest
  local isSet = namesJob == '1' and write({'DEL', key}, 'SET', key, jid, 'NX')
  if expires and call('PTTL', holders) == -1 then call('PEXPIRE', holders, leftMs) end
  if expires and isSet then call('PEXPIRE', key, leftMs) end
end

return locks
