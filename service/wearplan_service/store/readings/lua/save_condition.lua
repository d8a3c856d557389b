-- Saves what was learnt of a part, which is ARGV[3], and what its plan takes from that, which is ARGV[4].
local key, time = request.base .. 'condition', now()
local learnt, planned = unpack(redis.call('HMGET', key, 'learnt', 'planned'))
redis.call('HSET', key, 'learnt', ARGV[3], 'planned', ARGV[4])

if learnt ~= ARGV[3] then
  for _, asset in ipairs(redis.call('SMEMBERS', request.base .. 'read-assets')) do
    redis.call('ZADD', PREFIX .. 'to-score', 'NX', time + request.later, asset)
  end
end
if (planned or '') ~= ARGV[4] and redis.call('ZSCORE', LATEST, request.part) then
  redis.call('ZADD', TO_PLAN, 'NX', time, request.part)
end
