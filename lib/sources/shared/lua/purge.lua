-- Deletes discarded copies for good, for any source. It names no key outside the trash, so no live job is at risk.
--
-- Input: as in batch.lua. Each job is { name, expiresAt }, its member and score in the trash's index.
-- Output: done or gone, for each.
local batch = require('./batch.lua')
local trash = require('./trash.lua')

return batch.run('purge', function(copies)
  return trash.take(copies, function() return 'done' end)
end)
