-- Begins the move from format 1, unless another worker has. Answers 0 if both formats hold a store.
local old = request
if redis.call('HGET', old, 'format') ~= '1' then return 1 end
if redis.call('EXISTS', META) == 1 then return 0 end

-- Format 1 calls the ageing hash `rules`. Without one, the statistics are rebuilt on opening. Deleting first
-- also lets the rest run on a full Redis.
redis.call('HDEL', old, 'rules', 'format')
call_with('HSET', META, redis.call('HGETALL', old))
redis.call('HSET', META, 'format', 2, 'migrating', 1)

-- This is all that stays. It stops every write of a format 1 worker, and keeps one from starting.
redis.call('DEL', old)
redis.call('HSET', old, 'format', 2, 'rules', 'moved')
return 1
