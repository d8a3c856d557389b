-- Tops up the planner's agenda with parts that the clock has outdated. New evidence goes first.
local room = request.count - redis.call('ZCARD', TO_PLAN)
local outdated = redis.call(
  'ZRANGE', REFRESH, '-inf', '(' .. request.as_of, 'BYSCORE', 'LIMIT', 0, math.max(room, 1))
for _, part in ipairs(outdated) do
  redis.call('ZADD', TO_PLAN, 'NX', now(), part)
  redis.call('ZREM', REFRESH, part)
end
return #outdated
