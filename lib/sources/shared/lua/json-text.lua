-- Changes one member of a job's JSON, and keeps every other byte. cjson would round numbers, and turn [] into {}.
-- Positions count from 1, and a span includes both of its ends.
local find, byte = string.find, string.byte
local QUOTE, BACKSLASH, OPEN_ARRAY, OPEN_OBJECT, CLOSE_OBJECT = 34, 92, 91, 123, 125

local function endOfString(text, start)
  local at = find(text, '["\\]', start + 1)
  while at and byte(text, at) == BACKSLASH do at = find(text, '["\\]', at + 2) end
  return at or #text
end

local function endOfValue(text, start)
  local first = byte(text, start)
  if first == QUOTE then return endOfString(text, start) end
  if first ~= OPEN_ARRAY and first ~= OPEN_OBJECT then return (find(text, '[,%]}%s]', start) or #text + 1) - 1 end
  local at, depth = start, 0
  while at do
    local code = byte(text, at)
    if code == QUOTE then
      at = endOfString(text, at)
    else
      depth = depth + ((code == OPEN_ARRAY or code == OPEN_OBJECT) and 1 or -1)
      if depth == 0 then return at end
    end
    at = find(text, '["%[%]{}]', at + 1)
  end
  return #text
end

local json = {}

-- The span of a member's value, in the object that opens at `start`. Nothing where it has no such member.
function json.member(text, start, name)
  local quoted = '"' .. name .. '"'
  local _, keyStart = find(text, '^%s*{%s*"', start)
  while keyStart do
    local keyEnd = endOfString(text, keyStart)
    local _, colon = find(text, '^%s*:%s*', keyEnd + 1)
    if not colon then return end
    local last = endOfValue(text, colon + 1)
    if string.sub(text, keyStart, keyEnd) == quoted then return colon + 1, last end
    _, keyStart = find(text, '^%s*,%s*"', last + 1)
  end
end

-- Gives the text as it is where the object has no such member.
function json.replace(text, start, name, value)
  local first, last = json.member(text, start, name)
  return first and string.sub(text, 1, first - 1) .. value .. string.sub(text, last + 1) or text
end

-- As `replace` in the top-level object, which has members already, but it adds one that is missing.
function json.set(text, name, value)
  local first, last = json.member(text, 1, name)
  if first then return string.sub(text, 1, first - 1) .. value .. string.sub(text, last + 1) end
  local close = #text
  while close > 1 and byte(text, close) ~= CLOSE_OBJECT do close = close - 1 end
  return string.sub(text, 1, close - 1) .. ',"' .. name .. '":' .. value .. string.sub(text, close)
end

-- Gives `change(text)`, for which the values at these spans, from long-values.ts, are replaced by short strings.
function json.aside(text, spans, change)
  if not spans then return change(text) end
  local parts, values, copied = {}, {}, 0
  for i, span in ipairs(spans) do
    -- JSON has no raw control characters, so nothing else looks like this.
    local mark = '"\1' .. i .. '"'
    parts[i] = string.sub(text, copied + 1, span.start) .. mark
    values[mark], copied = string.sub(text, span.start + 1, span['end']), span['end']
  end
  return (string.gsub(change(table.concat(parts) .. string.sub(text, copied + 1)), '"\1%d+"', values))
end

return json
