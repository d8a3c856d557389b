-- Drops the oldest entries that every follower has delivered, down to `keep` entries. Answers with how many.
-- A follower that no worker has enrolled for `patience` seconds is forgotten first.
for _, gone in ipairs(redis.call('ZRANGE', FOLLOWERS, '-inf', now() - request.patience, 'BYSCORE')) do
  redis.call('HDEL', CURSORS, gone)
  redis.call('ZREM', FOLLOWERS, gone)
end

local excess = math.min(redis.call('XLEN', OUTBOX) - request.keep, 2000)
if excess <= 0 then return 0 end

local function sortable(id)
  return string.format('%020d-%020d', id:match('(%d+)-(%d+)'))
end
local slowest = '+'
for _, cursor in ipairs(redis.call('HVALS', CURSORS)) do
  if slowest == '+' or sortable(cursor) < sortable(slowest) then slowest = cursor:match('%S+') end
end

local delivered = redis.call('XRANGE', OUTBOX, '-', slowest, 'COUNT', excess + 1)
if #delivered < 2 then return 0 end
local dropped = redis.call('XTRIM', OUTBOX, 'MINID', delivered[#delivered][1])
redis.call('HSET', META, 'outbox_start', delivered[#delivered - 1][1])
return dropped
