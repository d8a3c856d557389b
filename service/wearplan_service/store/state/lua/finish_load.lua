-- Ends a load, and notes the time only if that load was under way.
if redis.call('HDEL', request.loading, request.name) == 1 and request.whole_at then
  redis.call('SET', request.finished, request.whole_at)
end
