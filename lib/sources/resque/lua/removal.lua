-- Takes entries out of a list by position, in one pass. An LREM for each would walk the list again and again.
local batch = require('../../shared/lua/batch.lua')
local transaction = require('../../../redis/lua/transaction.lua')

-- Past this many entries from both ends, even one walk would stall Redis.
local FAR = 100000

local write = transaction.write

local function appending(key, entries)
  return {'RPUSH', key, unpack(entries)}
end

local function trimHead(key, entries)
  local undo = {'LPUSH', key}
  for i = #entries, 1, -1 do undo[#undo + 1] = entries[i] end
  write(undo, 'LTRIM', key, #entries, -1)
end

local function overwrite(key, job, bytes)
  write({'LSET', key, job.position, job.bytes}, 'LSET', key, job.position, bytes)
end

-- `jobs` are { position, bytes }, ascending by position.
return function(key, length, jobs)
  local count, entries = #jobs, {}
  for i, job in ipairs(jobs) do entries[i] = job.bytes end
  local first, last = jobs[1].position, jobs[count].position

  if count == length then return write(appending(key, entries), 'UNLINK', key) end
  if last == count - 1 then return trimHead(key, entries) end
  if first == length - count then return write(appending(key, entries), 'LTRIM', key, 0, first - 1) end

  local fromHead, fromTail = last + 1, length - first
  if math.min(fromHead, fromTail) > FAR and first >= count then
    local head = transaction.call('LRANGE', key, 0, count - 1)
    for i, job in ipairs(jobs) do overwrite(key, job, head[i]) end
    return trimHead(key, head)
  end
  local mark = 'retryboard:' .. batch.input.operation
  for _, job in ipairs(jobs) do overwrite(key, job, mark) end
  -- A rollback from here on puts the entries at the list's end, since their places have closed up.
  transaction.writeOver(count, appending(key, entries), 'LREM', key, fromHead <= fromTail and count or -count, mark)
end
