-- Writes records of a `StateTable`, whose values follow the request. Answers with how many it wrote.
-- Each gets its next version, or else request.version, unless the table holds that version or a later one.
local written = 0
for index, key in ipairs(request.keys) do
  local stored, value = redis.call('HGET', request.table, key), ARGV[2 + index]
  local held = tonumber(stored and stored:match('^%d+') or 0)
  local version = request.version or held + 1
  if version > held then
    redis.call('HSET', request.table, key, string.format('%d ', version) .. value)
    publish_state(request.kind, key, version, value)
    written = written + 1
  end
end
return written
