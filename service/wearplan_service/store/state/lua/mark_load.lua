-- Notes that a loader has begun or has finished.
if request.under_way then
  redis.call('SADD', request.key, request.name)
elseif redis.call('SREM', request.key, request.name) == 1 then
  redis.call('SET', request.finished, request.now)
end
