-- Tops up the planner's queue with parts that the clock has outdated. New evidence goes first.
local room = math.max(request.count - redis.call('ZCARD', TO_PLAN), 1)
local outdated = redis.call('ZRANGE', REFRESH, '-inf', '(' .. request.as_of, 'BYSCORE', 'LIMIT', 0, room)
if #outdated == 0 and request.reversible then
  -- Retracting the newest event turns the `latest` clock back.
  outdated = redis.call('ZRANGE', REFRESH, '(' .. request.as_of, '(+inf', 'BYSCORE', 'LIMIT', 0, room)
end
for _, part in ipairs(outdated) do
  redis.call('ZADD', TO_PLAN, 'NX', now(), part)
  redis.call('ZREM', REFRESH, part)
end
return #outdated
