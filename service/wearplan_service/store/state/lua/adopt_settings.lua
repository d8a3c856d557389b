-- Stores the settings that all workers plan on, given as ARGV[3]. If they are new, queues every part.
if redis.call('HGET', META, 'terms') == request.fingerprint then return end
redis.call('SET', request.key, ARGV[3])
redis.call('HSET', META, 'terms', request.fingerprint)
local time = now()
for _, part in ipairs(redis.call('ZRANGE', LATEST, 0, -1)) do redis.call('ZADD', TO_PLAN, 'NX', time, part) end
