-- Redis keeps whatever a script wrote before it failed. This file gives scripts the rollback that Redis lacks.
--
-- A script changes keys in one of two ways:
--   write(undo, command, ...)   runs now, and `undo` takes it back if anything fails before the commit;
--   afterCommit(command, ...)   runs after the commit, for what cannot be taken back, such as a deletion or an event.
-- Put a job in its new place before taking it from the old one. A rollback that is itself cut short then loses nothing.

local undos, deferred, permitted, doomed = {}, {}, {}, {}

local function isError(reply)
  return type(reply) == 'table' and reply.err ~= nil
end

-- Redis's own message for a disabled or forbidden command does not say which one it was.
local function fail(name, reason)
  error(name .. ': ' .. reason, 0)
end

local function call(name, ...)
  local reply = redis.pcall(name, ...)
  if type(reply) == 'table' and reply.err then fail(name, reply.err) end
  return reply
end

-- As `call`, but a key of the wrong type gives nil, so that it costs one job and not the batch.
local function read(name, ...)
  local reply = redis.pcall(name, ...)
  if type(reply) ~= 'table' or not reply.err then return reply end
  if not string.find(reply.err, 'WRONGTYPE', 1, true) then fail(name, reply.err) end
end

local types = {}

-- Whether the key is of this type, or absent.
local function holds(key, expected)
  types[key] = types[key] or call('TYPE', key).ok
  return types[key] == expected or types[key] == 'none'
end

-- Redis 6 cannot be asked whether a command would be allowed, so the command is tried on a key of our own.
local function rehearse(name, _, ...)
  local scratch = KEYS[1] .. ':rehearsal'
  call('DEL', scratch)
  local takesOnlyKeys = name == 'DEL' or name == 'UNLINK' or name == 'RENAME'
  local reply = takesOnlyKeys and redis.pcall(name, scratch, scratch) or redis.pcall(name, scratch, ...)
  call('DEL', scratch)
  if isError(reply) and not string.find(reply.err, 'no such key', 1, true) then fail(name, reply.err) end
end

-- Fails now for a command that must not fail later.
local function requirePermitted(command)
  local name = command[1]
  if redis.acl_check_cmd then
    local exists, isAllowed = pcall(redis.acl_check_cmd, unpack(command))
    if not exists then fail(name, 'this command is disabled on the server') end
    if not isAllowed then fail(name, 'NOPERM this user may not run this command, or not on these keys') end
  else
    rehearse(unpack(command))
  end
  permitted[name] = true
end

-- A reply of 0 or nil means that nothing changed, so there is nothing to take back.
local function write(undo, name, ...)
  if not permitted[undo[1]] then requirePermitted(undo) end
  local reply = redis.pcall(name, ...)
  if type(reply) == 'table' and reply.err then fail(name, reply.err) end
  if reply and reply ~= 0 then undos[#undos + 1] = undo end
  return reply
end

-- As `write`, for a command that answers 0 when it overwrites.
local function replace(undo, ...)
  if write(undo, ...) == 0 then undos[#undos + 1] = undo end
end

-- As `write`, but a key of the wrong type is left alone. For indexes, which a job can do without.
local function tryWrite(undo, ...)
  if not permitted[undo[1]] then requirePermitted(undo) end
  local reply = read(...)
  if reply and reply ~= 0 then undos[#undos + 1] = undo end
  return reply
end

-- As `write`, for a change that completes the last `count` writes: its undo replaces theirs.
local function writeOver(count, undo, ...)
  local first = #undos - count + 1
  write(undo, ...)
  for i = #undos, first, -1 do undos[i] = nil end
  undos[first] = undo
end

-- For tidying up after the undos of later writes. If it fails, the rollback goes on.
local function onRollBack(...)
  undos[#undos + 1] = {isOptional = true, ...}
end

local function afterCommit(...)
  local command = {...}
  if not permitted[command[1]] then requirePermitted(command) end
  deferred[#deferred + 1] = command
end

-- As `afterCommit`, for a command that is sent for each job. It keeps only what varies, which saves a table each time.
-- `commandOf` turns up to four values into the command. Gives the function that takes the values for one job.
local function afterCommitEach(commandOf)
  local series = {commandOf = commandOf, count = 0}
  return function(a, b, c, d)
    local count = series.count
    if count == 0 then
      requirePermitted({commandOf(a, b, c, d)})
      deferred[#deferred + 1] = series
    end
    series[count + 1], series[count + 2], series[count + 3], series[count + 4] = a, b or false, c or false, d or false
    series.count = count + 4
  end
end

-- These keys all go in one command, which costs far less than one for each job.
local function unlinkAfterCommit(key, otherKey)
  doomed[#doomed + 1] = key
  doomed[#doomed + 1] = otherKey
end

-- Call it once, after the last write and before the commit.
local function prepare()
  if #doomed > 0 then afterCommit('UNLINK', unpack(doomed)) end
end

-- Stops at an undo that fails, since the next one might remove the only copy of a job. Gives that failure.
local function rollBack()
  for i = #undos, 1, -1 do
    local reply = redis.pcall(unpack(undos[i]))
    if isError(reply) and not undos[i].isOptional then return undos[i][1] .. ': ' .. reply.err end
  end
end

-- Runs every deferred command, whichever fail. Gives the first failure.
local function finish()
  local failure
  local function send(name, ...)
    local reply = redis.pcall(name, ...)
    if type(reply) == 'table' and reply.err then failure = failure or name .. ': ' .. reply.err end
  end
  for _, each in ipairs(deferred) do
    if not each.commandOf then send(unpack(each)) end
    for i = 1, each.count or 0, 4 do send(each.commandOf(unpack(each, i, i + 3))) end
  end
  return failure
end

return {
  call = call,
  read = read,
  holds = holds,
  write = write,
  replace = replace,
  tryWrite = tryWrite,
  writeOver = writeOver,
  onRollBack = onRollBack,
  afterCommit = afterCommit,
  afterCommitEach = afterCommitEach,
  unlinkAfterCommit = unlinkAfterCommit,
  prepare = prepare,
  rollBack = rollBack,
  finish = finish,
}
