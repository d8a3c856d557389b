-- Each position's events if request.whole, then its head: a line of JSON each, and a zero byte between logs.
local logs = {}
for _, part in ipairs(request.parts) do
  local base, positions = unpack(part)
  for i, log in ipairs(fields_of(base .. 'heads', positions)) do
    if request.whole then
      log = table.concat(redis.call('LRANGE', base .. 'log:' .. positions[i], 0, -1), '\n') .. '\n' .. log
    end
    logs[#logs + 1] = log
  end
end
return table.concat(logs, '\0')
