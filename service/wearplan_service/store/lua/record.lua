-- Commits events, their statistics and the mark "changed" together. ARGV[3] holds the tally rows.
-- A group is written only if all that it was worked out from is unchanged. Answers with those that were not.
local parts, refused, created = {}, {}, {}

local function part_of(change)
  local name = change[1]
  parts[name] = parts[name] or {base = request.bases[name], rows = {}, seen = {}, starts = {}, touched = {}}
  return parts[name]
end

local function unchanged(group)
  local asset = group.asset
  if asset and redis.call('ZLEXCOUNT', POSITIONS, asset.from, asset.to) ~= asset.positions then return false end
  for _, change in ipairs(group.changes) do
    local head = redis.call('LINDEX', request.bases[change[1]] .. 'log:' .. change[2], 0)
    if (head or '') ~= change[3] then return false end
  end
  return true
end

local function score(part, name, position, value)
  if value == null then
    redis.call('ZREM', part.base .. name, position)
  else
    local scores = part[name]
    scores[#scores + 1], scores[#scores + 2] = value, position
  end
end

local function write(change)
  local _, position, old_head, head, lines, latest, start, touched, rows_from, rows_to = unpack(change)
  local part = part_of(change)
  local log = part.base .. 'log:' .. position
  if old_head == '' then
    table.insert(lines, 1, head)
    created[#created + 1], created[#created + 2] = 0, position
  elseif head ~= old_head then
    redis.call('LSET', log, 0, head)
  end
  call_with('RPUSH', log, lines)
  score(part, 'seen', position, latest)
  if touched then
    score(part, 'starts', position, start)
    part.touched[#part.touched + 1] = position
  end
  part.rows[#part.rows + 1] = ARGV[3]:sub(rows_from + 1, rows_to)
end

for i, group in ipairs(request.groups) do
  if unchanged(group) then
    for _, change in ipairs(group.changes) do write(change) end
  else
    refused[#refused + 1] = i - 1
  end
end

call_with('ZADD', POSITIONS, created)
local time = now()
for name, part in pairs(parts) do
  redis.call('APPEND', part.base .. 'tally', table.concat(part.rows))
  call_with('ZADD', part.base .. 'seen', part.seen)
  call_with('ZADD', part.base .. 'starts', part.starts)
  call_with('SADD', part.base .. 'touched', part.touched)
  redis.call('ZADD', LATEST, redis.call('ZRANGE', part.base .. 'seen', -1, -1, 'WITHSCORES')[2] or '-inf', name)
  redis.call('ZADD', TO_PLAN, 'NX', time, name)
end
return refused
