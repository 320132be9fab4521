import { batchScript } from '../batch';
import { TRASH_LUA } from '../trash';
import { DIGEST_LENGTH } from './job-list';

/** A list due within this many seconds belongs to a live scheduler. */
export const SCHEDULER_REACH_S = 2;

const NAMESPACE = `
local ns, retiredPrefix = take() .. ':', take()
local schedule = ns .. 'delayed_queue_schedule'
needs(schedule, 'LSET', 'LREM', 'LTRIM', 'RPUSH', 'SADD', 'SREM', 'SISMEMBER', 'SRANDMEMBER', 'ZADD', 'ZREM', 'UNLINK', 'DEL', 'SET', 'PTTL', 'PEXPIRE')
needs(retiredPrefix, 'SADD')
local HOUR = 3600000

local isSchedulerAlive = false
for _ = 1, takeNumber() do isSchedulerAlive = call('EXISTS', take()) == 1 or isSchedulerAlive end
-- resque-scheduler reads a due list before it watches it, so any change in between doubles or loses a job.
local function isSchedulers(second) return isSchedulerAlive and second <= math.floor(now / 1000) + ${SCHEDULER_REACH_S} end
local function safeSecond(second)
  return math.max(second, math.floor(now / 1000) + (isSchedulerAlive and ${SCHEDULER_REACH_S + 1} or 0))
end

local scheduled = {}
local function addDelayed(bytes, second, isIndexed)
  local member = whole(second)
  local list = 'delayed:' .. member
  if not (holds(ns .. list, 'list') and holds(schedule, 'zset')) then return false end
  call('RPUSH', ns .. list, bytes)
  if not scheduled[member] then call('ZADD', schedule, member, member); scheduled[member] = true end
  -- Old schedulers keep no timestamps sets, and would never delete one.
  if isIndexed then redis.pcall('SADD', ns .. 'timestamps:' .. bytes, list) end
  return true
end

-- A record must outlive the wait by as much as it did before, and by an hour at least.
local function ttlToOutlive(ttl, oldSecond, newSecond, measuredAt)
  local margin = math.max(HOUR, ttl - math.max(0, oldSecond * 1000 - measuredAt))
  return whole(math.max(ttl, newSecond * 1000 - now + margin))
end`;

const REMOVAL = `
local FAR = 100000

-- One pass for the whole batch: an LREM for each job would walk the list again and again.
local function removeAt(key, length, positions)
  local count = #positions
  local first, last = positions[1], positions[count]
  if count == length then return call('UNLINK', key) end
  if last == count - 1 then return call('LTRIM', key, count, -1) end
  if first == length - count then return call('LTRIM', key, 0, first - 1) end

  local fromHead, fromTail = last + 1, length - first
  if math.min(fromHead, fromTail) > FAR and first >= count then
    -- Even one walk would stall Redis here, so the first entries fill the gaps instead.
    for i, bytes in ipairs(call('LRANGE', key, 0, count - 1)) do call('LSET', key, positions[i], bytes) end
    return call('LTRIM', key, count, -1)
  end
  local mark = 'retryboard:' .. operation
  for _, position in ipairs(positions) do call('LSET', key, position, mark) end
  call('LREM', key, fromHead <= fromTail and count or -count, mark)
end

local function readInPlace(key, jobs)
  local first, last = jobs[1].position, jobs[#jobs].position
  local window = last - first < 4 * #jobs and call('LRANGE', key, first, last)
  for _, job in ipairs(jobs) do
    if window then job.bytes = window[job.position - first + 1] else job.bytes = call('LINDEX', key, job.position) end
    if not job.bytes or string.sub(redis.sha1hex(job.bytes), 1, ${DIGEST_LENGTH}) ~= string.sub(job.key, 1, ${DIGEST_LENGTH}) then
      return false
    end
  end
  return true
end`;

const ACT = `
local declared = {}
local function push(queue, bytes)
  local key = ns .. 'queue:' .. queue
  if not (holds(key, 'list') and holds(ns .. 'queues', 'set')) then return 'wrong-type' end
  if not declared[queue] then call('SADD', ns .. 'queues', queue); declared[queue] = true end
  call('RPUSH', key, bytes)
  return 'done'
end

local function keepCopy(job, list, isIndexed)
  local fields = {'job', job.bytes, 'list', list.name, 'key', job.key, 'queue', job.queue, 'indexed', isIndexed and '1' or ''}
  if job.counter ~= '' and list.second then
    local values = call('MGET', ns .. job.counter, ns .. job.failure)
    for i, field in ipairs({'counter', 'failure'}) do
      if values[i] then
        local ttl = call('PTTL', ns .. job[field])
        for _, item in ipairs({field, values[i], field .. 'Key', job[field], field .. 'Ttl', ttl < 0 and '-1' or ttl}) do
          fields[#fields + 1] = item
        end
      end
    end
  end
  keep(freeRecordKey(job.argument), unpack(fields))
end

local function actOnDead(job, list)
  if action == 'discard' then
    if keepMs > 0 then keepCopy(job, list) end
    return 'done'
  end
  -- resque-retry deletes the counter when it gives up, so one that exists means the job is still under way.
  for counter in string.gmatch(job.counter, '%Z+') do
    if call('EXISTS', ns .. counter) == 1 then return 'still-retrying' end
  end
  local first, last = string.match(job.argument, '(%d+) (%d+)')
  return push(job.queue, string.sub(job.bytes, first + 1, tonumber(last)))
end

-- Catches a copy that was scheduled after the last read. A member can outlive its list.
local function isPendingElsewhere(index)
  for _, list in ipairs(redis.pcall('SRANDMEMBER', index, 10)) do
    if call('EXISTS', ns .. list) == 1 then return true end
  end
  return false
end

local discardedSharers = {}
local function actOnDelayed(job, list)
  local index = ns .. 'timestamps:' .. job.bytes
  local target = action == 'reschedule' and safeSecond(math.floor(job.argument / 1000))
  if target == list.second then return 'stays' end
  local isIndexed = (target or keepMs > 0) and redis.pcall('SISMEMBER', index, list.name) == 1

  if action == 'queue-now' then
    if push(job.queue, job.bytes) ~= 'done' then return 'wrong-type' end
  elseif target then
    if not addDelayed(job.bytes, target, isIndexed) then return 'wrong-type' end
    for _, name in ipairs(job.counter ~= '' and {job.counter, job.failure} or {}) do
      local ttl = call('PTTL', ns .. name)
      if ttl > 0 then call('PEXPIRE', ns .. name, ttlToOutlive(ttl, list.second, target, now)) end
    end
  elseif keepMs > 0 then
    keepCopy(job, list, isIndexed)
  end

  list.takenCopies[job.bytes] = (list.takenCopies[job.bytes] or 0) + 1
  if list.takenCopies[job.bytes] >= job.copies then redis.pcall('SREM', index, list.name) end
  if action == 'discard' and job.counter ~= '' then
    discardedSharers[job.counter] = (discardedSharers[job.counter] or 0) + 1
    if discardedSharers[job.counter] >= job.sharers and not isPendingElsewhere(index) then
      call('UNLINK', ns .. job.counter, ns .. job.failure)
    end
  end
  return 'done'
end

local function obstacleTo(list, key, length, jobs)
  if list.second and isSchedulers(list.second) then return 'due' end
  if not holds(schedule, 'zset') and list.second then return 'wrong-type' end
  if action == 'discard' and keepMs > 0 and not holds(trashIndex, 'zset') then return 'wrong-type' end
  -- The count of identical jobs is only known for a delayed list of the length that was read.
  if type(length) ~= 'number' or (list.second and length ~= list.length) or not readInPlace(key, jobs) then return 'moved' end
end

local function actOnList(outcomes)
  local list = {name = take(), second = takeNumber(), length = takeNumber(), takenCopies = {}}
  local jobs = {}
  for i = 1, takeNumber() do
    jobs[i] = {position = takeNumber(), key = take(), copies = takeNumber(), queue = take(),
      counter = take(), failure = take(), sharers = takeNumber(), argument = take()}
    if jobs[i].failure == '' then jobs[i].failure = 'failure-' .. jobs[i].counter end
  end
  local key, retired = ns .. list.name, retiredPrefix .. list.name
  local length = redis.pcall('LLEN', key)
  local obstacle = obstacleTo(list, key, length, jobs)
  local hasRetired = call('EXISTS', retired) == 1

  local positions, retiring = {}, {}
  for _, job in ipairs(jobs) do
    local outcome = obstacle
    if not outcome and hasRetired and redis.pcall('SISMEMBER', retired, job.key) == 1 then outcome = 'gone' end
    if not outcome then outcome = (list.second and actOnDelayed or actOnDead)(job, list) end
    if outcome == 'done' then
      positions[#positions + 1] = job.position
      if job.copies > 1 or hasRetired then retiring[#retiring + 1] = job.key end
    end
    outcomes[#outcomes + 1] = outcome
  end
  if #positions == 0 then return end

  removeAt(key, length, positions)
  if #positions == length then
    if hasRetired then call('UNLINK', retired) end
    if list.second then
      local member = string.sub(list.name, #'delayed:' + 1)
      call('ZREM', schedule, member)
      scheduled[member] = nil
    end
  elseif #retiring > 0 then
    redis.pcall('SADD', retired, unpack(retiring))
    call('PEXPIRE', retired, whole(math.min(math.max(0, (list.second or 0) * 1000 - now), 1e12) + 7 * 24 * HOUR))
  end
end

local function act()
  local outcomes = {}
  for _ = 1, takeNumber() do actOnList(outcomes) end
  indexKept()
  return outcomes
end`;

const RESTORE = `
local function putBack(record)
  local bytes, list, key, indexed, discardedAt = unpack(call('HMGET', record, 'job', 'list', 'key', 'indexed', 'rb.discardedAt'))
  if not (bytes and list and key) then return 'unreadable' end
  local oldSecond = tonumber(string.match(list, '^delayed:(.+)'))
  if not oldSecond then
    if not holds(ns .. list, 'list') then return 'wrong-type' end
    call('RPUSH', ns .. list, bytes)
  else
    local second = safeSecond(oldSecond)
    if not addDelayed(bytes, second, indexed == '1') then return 'wrong-type' end
    for _, field in ipairs({'counter', 'failure'}) do
      local value, name, ttl = unpack(call('HMGET', record, field, field .. 'Key', field .. 'Ttl'))
      ttl = tonumber(ttl) or -1
      -- NX: an identical job may have failed since, and its records are newer.
      if value and name and ttl < 0 then call('SET', ns .. name, value, 'NX')
      elseif value and name then
        call('SET', ns .. name, value, 'NX', 'PX', ttlToOutlive(ttl, oldSecond, second, tonumber(discardedAt) or now))
      end
    end
  end
  redis.pcall('SREM', retiredPrefix .. list, key)
  return 'done'
end

local function act() return emptyTrash(putBack) end`;

/** `actOnLists` builds the arguments. */
export const ACT_ON_LISTS = batchScript(TRASH_LUA, NAMESPACE, REMOVAL, ACT);
export const ACT_ON_TRASH = batchScript(TRASH_LUA, NAMESPACE, RESTORE);
