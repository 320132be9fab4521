-- The locks of sidekiq-unique-jobs. The hash <digest>:LOCKED names the jobs that hold one.
--
-- Input: a job's `lock`, as in payload.ts: digest (where it is known), jid, limit, outlasts, lifetimeMs and waitsIn.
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
local SEEN_GONE = 'gone'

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

local function writeClaim(claim, by, set, score, jid)
  local undo = claim.text and {'SET', claim.key, claim.text, 'PX', CLAIM_KEPT_MS} or {'DEL', claim.key}
  write(undo, 'SET', claim.key, table.concat({'v1', by, set, score, jid}, ':'), 'PX', CLAIM_KEPT_MS)
end

local oldestIn = {}

-- When the job that has waited longest in this queue joined it, in seconds. Arguments can only make it seem earlier.
local function waitingSince(queue)
  if not oldestIn[queue] then
    local bytes = read('LINDEX', sets.prefix .. 'queue:' .. queue, -1)
    local since
    for text in string.gmatch(bytes or '', '"enqueued_at":%s*(%d+)') do
      local time = tonumber(text)
      since = math.min(since or math.huge, time > 1e11 and time / 1000 or time)
    end
    oldestIn[queue] = since or bytes and 0 or math.huge
  end
  return oldestIn[queue]
end

-- Whether an equal job was brought forward, and may not have reached the lock yet.
local function isClaimed(lock)
  local claim = claimOf(lock)
  if not claim.score or claim.jid == lock.jid then return false end
  if math.abs(batch.now - claim.score * 1000) < ON_ITS_WAY_MS then return true end
  if claim.set == SEEN_GONE then
    return lock.waitsIn and waitingSince(lock.waitsIn) * 1000 < claim.score * 1000 + ON_ITS_WAY_MS
  end
  if (read('ZCOUNT', sets.prefix .. claim.set, claim.scoreText, claim.scoreText) or 0) > 0 then return true end
  if not lock.waitsIn or (read('LLEN', sets.prefix .. 'queue:' .. lock.waitsIn) or 0) == 0 then return false end
  -- With no process alive it can have waited long past its time, and so may have left only just now.
  writeClaim(claim, claim.by, SEEN_GONE, string.format('%.3f', batch.now / 1000), claim.jid)
  return true
end

-- Whether this job would be dropped for an equal one, if it came due now.
function locks.isContested(lock)
  return locks.isAnothers(lock.digest, lock.jid, lock.limit)
    or locks.isAnothers(lock.digest and lock.digest .. ':RUN', lock.jid, lock.limit)
    or isClaimed(lock)
end

-- The action that brought this job forward to the score that it has, if one did.
function locks.broughtForwardBy(job)
  local claim = claimOf(job.lock)
  return claim.jid == job.lock.jid and claim.score == tonumber(job.score) and claim.by
end

-- A claim goes on saying that Queue now has given the job its try back, wherever the job is moved.
function locks.claim(job, set, score)
  local by = locks.broughtForwardBy(job) == 'queue-now' and 'queue-now' or batch.input.action
  writeClaim(claimOf(job.lock), by, set, score, job.lock.jid)
end

-- Makes the job's lock last as much longer as the job waits. Gives whether the job will hold it when it is due.
--
-- The middleware renews no lock that the job still holds, and a worker can drop a job whose lock ended in the queue.
-- So a lock that lasts until the job is due gets its whole lifetime from then on, as a new one would.
function locks.keepUntil(lock, dueMs, delayMs)
  local holders = lock.digest and holdersOf(lock.digest)
  if not (holders and read('HGET', holders, lock.jid)) then return false end
  local leftMs = call('PTTL', holders)
  if leftMs < 0 then return true end
  if lock.outlasts then return batch.now + leftMs > dueMs end
  local keptMs = leftMs + math.max(0, delayMs)
  local isHeldWhenDue = batch.now + keptMs > dueMs
  if isHeldWhenDue and lock.lifetimeMs then
    keptMs = math.max(keptMs, dueMs - batch.now + ON_ITS_WAY_MS + lock.lifetimeMs)
  end
  for _, key in ipairs(keptMs > leftMs and {holders, sets.prefix .. lock.digest} or {}) do
    write({'PEXPIRE', key, batch.whole(leftMs)}, 'PEXPIRE', key, batch.whole(math.ceil(keptMs)))
  end
  return isHeldWhenDue
end

-- Frees the job's lock after the commit. Gives the FIELDS for the job's copy, and whether the lock remains.
function locks.free(lock)
  if not lock.digest then return {}, true end
  local holders = holdersOf(lock.digest)
  local holding = read('HGET', holders, lock.jid)
  local fields = {'lock', lock.digest, 'lockJid', lock.jid, 'lockLimit', lock.limit, 'lockWaitsIn', lock.waitsIn or ''}
  if not holding or lock.outlasts then return fields, holding end
  local digest = sets.prefix .. lock.digest
  local namesJob = read('GET', digest) == lock.jid
  transaction.afterCommit('HDEL', holders, lock.jid)
  -- The gem refuses a job that this key names, unless that job holds the lock.
  if namesJob then transaction.afterCommit('UNLINK', digest) end
  if call('HLEN', holders) == 1 then
    transaction.afterCommit('UNLINK', digest, digest .. ':QUEUED', digest .. ':PRIMED')
    if read('ZSCORE', INDEX, lock.digest) then transaction.afterCommit('ZREM', INDEX, lock.digest) end
  end
  return {'lockValue', holding, 'lockTtl', call('PTTL', holders), 'lockKey', namesJob and '1' or '', unpack(fields)}
end

locks.FIELDS = {'lock', 'lockJid', 'lockLimit', 'lockWaitsIn', 'lockValue', 'lockTtl', 'lockKey'}

-- Takes the values of FIELDS. Gives the lock of a discarded job, if it has one.
function locks.ofCopy(digest, jid, limit, waitsIn, holding, ttl, namesJob)
  return digest and {
    digest = digest, jid = jid or '', limit = tonumber(limit or nil) or 1, waitsIn = waitsIn ~= '' and waitsIn,
    holding = holding, ttl = tonumber(ttl or nil) or -1, namesJob = namesJob == '1',
  }
end

-- Takes again what `free` gave up, for as much longer as the job is late.
-- Gives a reason to skip the job, and then takes nothing.
function locks.retake(lock, keptMs, lateMs)
  if not lock.holding then return end
  local digest, jid, expires, leftMs = lock.digest, lock.jid, lock.ttl >= 0, lock.ttl - keptMs
  local holders, key = holdersOf(digest), sets.prefix .. digest
  if locks.isAnothers(digest, jid, lock.limit) then return 'lock-taken' end
  if expires and leftMs <= 0 then return end
  if isClaimed(lock) then return 'lock-taken' end
  local heldSince = tonumber(lock.holding) or batch.now / 1000
  transaction.tryWrite({'HDEL', holders, jid}, 'HSET', holders, jid, lock.holding)
  transaction.tryWrite({'ZREM', INDEX, digest}, 'ZADD', INDEX, 'NX', heldSince, digest)
  local isSet = lock.namesJob and write({'DEL', key}, 'SET', key, jid, 'NX')
  local lastsMs = batch.whole(math.ceil(leftMs + lateMs))
  if expires and call('PTTL', holders) == -1 then call('PEXPIRE', holders, lastsMs) end
  if expires and isSet then call('PEXPIRE', key, lastsMs) end
end

return locks
