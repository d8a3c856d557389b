-- Queues the members of each marked family whose delay is over, and answers how many they are.
local time, count = now(), 0
for _, family in ipairs(redis.call('ZRANGE', request.changed, '-inf', request.at_once and '+inf' or time, 'BYSCORE')) do
  for _, part in ipairs(redis.call('HKEYS', family)) do
    redis.call('ZADD', TO_PLAN, 'NX', time, part)
    count = count + 1
  end
  redis.call('ZREM', request.changed, family)
end
return count
