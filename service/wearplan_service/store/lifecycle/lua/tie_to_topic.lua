-- Notes the store's events topic and its cluster. If it has others, changes nothing and answers with those.
local name, cluster_id = unpack(redis.call('HMGET', request.meta, 'topic', 'cluster_id'))
local offsets, has_read_ours, other_read = {}, false, false
for _, field in ipairs(redis.call('HKEYS', request.meta)) do
  local topic = field:match('^offset:(.*):%d+$')
  if topic then
    offsets[#offsets + 1] = field
    if topic == request.name then has_read_ours = true elseif topic:match('%.events$') then other_read = topic end
  end
end
-- A store that began in format 1 tells its topic only by its offsets.
name = name or (not has_read_ours and other_read)

local differs = (name and name ~= request.name) or (cluster_id and cluster_id ~= request.cluster_id)
if differs and not request.replaces_old then return {name, cluster_id or ''} end
if not request.write then return end

if differs then
  -- The new topics have seen nothing yet, so the store must treat Kafka as newly added.
  call_with('HDEL', request.meta, offsets)
  redis.call('HDEL', CURSORS, 'kafka')
end
redis.call('HSET', request.meta, 'topic', request.name, 'cluster_id', request.cluster_id)
