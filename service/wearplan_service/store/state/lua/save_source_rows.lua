-- Writes the next version of each of a source's rows. The keys are in the request, and the values follow it.
for index, key in ipairs(request.keys) do
  local stored = redis.call('HGET', request.table, key)
  local version = tonumber(stored and stored:match('^%d+') or 0) + 1
  redis.call('HSET', request.table, key, string.format('%d ', version) .. ARGV[2 + index])
  publish_state(request.kind, key, version, ARGV[2 + index])
end
return 1
