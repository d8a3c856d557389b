-- Each position's head, then as much of its list and its indexes as request.extent asks for (see logs.py).
-- A zero byte comes between logs, a byte of 1 between the pieces of a log, and a new line between events.
local function lines(command, key)
  return '\1' .. table.concat(redis.call(command, key, 0, -1), '\n')
end

local logs = {}
for _, part in ipairs(request.parts) do
  local base, positions = unpack(part)
  for i, log in ipairs(fields_of(base .. 'heads', positions)) do
    local position = positions[i]
    if request.extent ~= 'head' then log = log .. lines('LRANGE', base .. 'log:' .. position) end
    if request.extent == 'current' or request.extent == 'whole' then
      log = log .. lines('ZRANGE', base .. 'jobs:' .. position) .. lines('ZRANGE', base .. 'running:' .. position)
    end
    if request.extent == 'whole' then log = log .. lines('ZRANGE', base .. 'outdated:' .. position) end
    logs[#logs + 1] = log
  end
end
return table.concat(logs, '\0')
