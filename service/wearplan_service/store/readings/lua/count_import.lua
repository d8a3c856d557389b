-- Says how much of an import's readings count, and queues its assets. ARGV[3] is the value.
-- With no version it takes the next, and does nothing for an import that has no readings.
local table_key, assets = PREFIX .. 'state:' .. request.kind, PREFIX .. 'import-assets:' .. request.origin
local stored_version, stored = (redis.call('HGET', table_key, request.origin) or '0 '):match('^(%d+) (.*)$')
local version = request.version
if version == null then
  if stored == ARGV[3] or redis.call('EXISTS', assets) == 0 then return 0 end
  version = stored_version + 1
elseif tonumber(stored_version) >= version then
  return 0
end

redis.call('HSET', table_key, request.origin, string.format('%d ', version) .. ARGV[3])
publish_state(request.kind, request.origin, version, ARGV[3])
local time = now()
for _, asset in ipairs(redis.call('SMEMBERS', assets)) do
  redis.call('ZADD', PREFIX .. 'to-score', 'LT', time, asset)
end
return 1
