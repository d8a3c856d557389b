-- The logs up to the index request.last, a line of JSON an entry, with a zero byte between logs.
local logs = {}
for i, key in ipairs(request.keys) do
  logs[i] = table.concat(redis.call('LRANGE', key, 0, request.last), '\n')
end
return table.concat(logs, '\0')
