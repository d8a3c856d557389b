-- Commits events, their statistics and the mark "changed" together. ARGV[3] holds the tally rows.
-- A group is written only if all that it was worked out from is unchanged. Answers with those that were not.
local refused = {}

for _, asset in ipairs(request.assets) do
  local group, from, to, positions = unpack(asset)
  if redis.call('ZLEXCOUNT', POSITIONS, from, to) ~= positions then refused[group] = true end
end
for _, part in ipairs(request.parts) do
  for i, head in ipairs(fields_of(part.base .. 'heads', part.position)) do
    if head ~= part.old_head[i] then refused[part.group[i]] = true end
  end
end

local function add(list, first, second)
  local size = #list
  list[size + 1], list[size + 2] = first, second
end

local function score(key, scores, position, value)
  if value == null then redis.call('ZREM', key, position) else add(scores, value, position) end
end

local function write(part, time)
  local base, heads, created, seen, starts, touched, rows = part.base, {}, {}, {}, {}, {}, {}
  local log_key, seen_key, starts_key = base .. 'log:', base .. 'seen', base .. 'starts'
  for i, position in ipairs(part.position) do
    if not refused[part.group[i]] then
      add(heads, position, part.head[i])
      if part.old_head[i] == '' then add(created, '0', position) end
      if part.lines[i] ~= '' then redis.call('RPUSH', log_key .. position, part.lines[i]) end
      score(seen_key, seen, position, part.latest[i])
      if part.touched[i] then
        score(starts_key, starts, position, part.start[i])
        touched[#touched + 1] = position
      end
      rows[#rows + 1] = ARGV[3]:sub(part.rows_from[i] + 1, part.rows_to[i])
    end
  end
  if #heads == 0 then return end

  call_with('HSET', base .. 'heads', heads)
  call_with('ZADD', POSITIONS, created)
  call_with('ZADD', seen_key, seen)
  call_with('ZADD', starts_key, starts)
  call_with('SADD', base .. 'touched', touched)
  redis.call('APPEND', base .. 'tally', table.concat(rows))
  redis.call('ZADD', LATEST, redis.call('ZRANGE', seen_key, -1, -1, 'WITHSCORES')[2] or '-inf', part.name)
  redis.call('ZADD', TO_PLAN, 'NX', time, part.name)
end

local time, answer = now(), {}
for _, part in ipairs(request.parts) do write(part, time) end
for group in pairs(refused) do answer[#answer + 1] = group end
return answer
