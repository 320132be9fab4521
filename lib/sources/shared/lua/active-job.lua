-- Active Job counts a job's attempts inside its first argument.
-- Output: a function that gives a job's JSON with those counts at zero, and any other job as it is.
local json = require('./json-text.lua')

return function(job)
  local args = string.find(job, '"job_class"', 1, true) and json.member(job, 1, 'args')
  local wrapper = args and string.sub(job, args, args) == '[' and args + 1
  if not (wrapper and json.member(job, wrapper, 'job_class') and json.member(job, wrapper, 'arguments')) then
    return job
  end
  return json.replace(json.replace(job, wrapper, 'executions', '0'), wrapper, 'exception_executions', '{}')
end
