-- Commits events, their statistics and the mark "changed" together. ARGV[3] holds the tally rows.
-- A transaction is written only if all that it was worked out from is unchanged. Answers with those that were not.
local JOINT = PREFIX .. 'joint-assets'
local refused, any_joint = {}, redis.call('EXISTS', JOINT) == 1
local READ = PREFIX .. 'read-assets'
local any_read = redis.call('EXISTS', READ) == 1

for _, check in ipairs(request.asset_checks) do
  if redis.call('ZLEXCOUNT', POSITIONS, check.low, check.high) ~= check.size then
    refused[check.transaction] = true
  end
end
for _, part in ipairs(request.parts) do
  for i, head in ipairs(fields_of(part.base .. 'heads', part.position)) do
    local transaction = part.transaction[i]
    -- A joint asset's positions are only ever written together.
    local needs_whole_asset = any_joint and not request.whole_assets[tostring(transaction)]
      and redis.call('SISMEMBER', JOINT, part.position[i]:match('^[^/]*')) == 1
    if head ~= part.old_head[i] or needs_whole_asset then refused[transaction] = true end
  end
end

local function add(list, first, second)
  local size = #list
  list[size + 1], list[size + 2] = first, second
end

local function score(key, scores, position, value)
  if value == null then redis.call('ZREM', key, position) else add(scores, value, position) end
end

-- See fittings.py.
local function write_fittings(key, fittings)
  local entries, totals = {}, {}
  for i = 1, #fittings, 3 do
    local transaction, time, count = fittings[i], fittings[i + 1], fittings[i + 2]
    if not refused[transaction] then
      local period = math.floor(time / request.period)
      local own = entries[period] or {}
      own[#own + 1] = struct.pack('<db', time, count)
      entries[period], totals[period] = own, (totals[period] or 0) + count
    end
  end
  for period, own in pairs(entries) do
    redis.call('APPEND', key .. ':' .. period, table.concat(own))
    redis.call('HINCRBY', key, period, totals[period])
  end
end

local function write(part, time)
  local base, heads, created, seen, starts, touched, rows = part.base, {}, {}, {}, {}, {}, {}
  local log_key, seen_key, starts_key = base .. 'log:', base .. 'seen', base .. 'starts'
  for i, position in ipairs(part.position) do
    if not refused[part.transaction[i]] then
      if part.head[i] == '' then
        redis.call('HDEL', base .. 'heads', position)
        redis.call('ZREM', POSITIONS, position)
      else
        add(heads, position, part.head[i])
        if part.old_head[i] == '' then add(created, '0', position) end
      end
      if part.rewrite[i] then redis.call('DEL', log_key .. position) end
      if part.lines[i] ~= '' then redis.call('RPUSH', log_key .. position, part.lines[i]) end
      score(seen_key, seen, position, part.latest[i])
      if part.touched[i] then
        score(starts_key, starts, position, part.start[i])
        touched[#touched + 1] = position
      end
      -- An asset's events say which life each of its readings belongs to.
      local asset = any_read and position:match('^[^/]*')
      if asset and redis.call('ZSCORE', READ, asset) then redis.call('ZADD', PREFIX .. 'to-score', 'LT', time, asset) end
      rows[#rows + 1] = ARGV[3]:sub(part.rows_from[i] + 1, part.rows_to[i])
    end
  end
  if #rows == 0 then return end

  call_with('HSET', base .. 'heads', heads)
  call_with('ZADD', POSITIONS, created)
  call_with('ZADD', seen_key, seen)
  call_with('ZADD', starts_key, starts)
  call_with('SADD', base .. 'touched', touched)
  write_fittings(base .. 'fittings', part.fittings)
  call_with('HSET', base .. 'series', part.series)
  redis.call('APPEND', base .. 'tally', table.concat(rows))
  redis.call('ZADD', LATEST, redis.call('ZRANGE', seen_key, -1, -1, 'WITHSCORES')[2] or '-inf', part.name)
  redis.call('ZADD', TO_PLAN, 'NX', time, part.name)
  redis.call('ZADD', PREFIX .. 'to-fit', 'NX', time, part.name)
end

local time, answer = now(), {}
for _, part in ipairs(request.parts) do write(part, time) end
for _, change in ipairs(request.index_changes) do
  if not refused[change.transaction] then
    call_with('ZREM', change.key, change.removed)
    call_with('ZADD', change.key, change.added)
  end
end
for transaction, asset in pairs(request.whole_assets) do
  if asset ~= null and not refused[tonumber(transaction)] then redis.call('SADD', JOINT, asset) end
end
for transaction in pairs(refused) do answer[#answer + 1] = transaction end
return answer
