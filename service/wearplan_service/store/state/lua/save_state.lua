-- Writes one record of a `StateTable`, whose value is ARGV[3]. Answers 0 if the table holds its version or a later one.
local stored = redis.call('HGET', request.table, request.key)
if tonumber(stored and stored:match('^%d+') or 0) >= request.version then return 0 end
redis.call('HSET', request.table, request.key, string.format('%d ', request.version) .. ARGV[3])
publish_state(request.kind, request.key, request.version, ARGV[3])
return 1
