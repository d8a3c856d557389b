-- Turns a store of format 2 into one of format 3, unless another worker has.
if redis.call('HGET', META, 'format') ~= '2' then return end

-- Format 2 has a set of the loads under way, and a key of its own for a restore. See loads.py.
local loads, restoring, loading = PREFIX .. 'loads', PREFIX .. 'restoring', PREFIX .. 'loading'
for _, name in ipairs(redis.call('SMEMBERS', loads)) do redis.call('HSET', loading, name, now()) end
local since = redis.call('GET', restoring)
if since then redis.call('HSET', loading, request.restore, since) end
redis.call('DEL', loads, restoring)

-- No worker has this ageing hash. So those of format 2 can write no more, and opening rebuilds the statistics.
redis.call('HSET', META, 'format', 3, AGEING_FIELD, 'upgraded')
