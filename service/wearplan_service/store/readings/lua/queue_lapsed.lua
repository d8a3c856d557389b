-- Queues the assets whose prognoses the clock has outdated by the time given, and has their units looked at.
for _, asset in ipairs(redis.call('ZRANGEBYSCORE', PREFIX .. 'rescore-at', '-inf', request, 'LIMIT', 0, 500)) do
  redis.call('ZREM', PREFIX .. 'rescore-at', asset)
  redis.call('ZADD', PREFIX .. 'to-score', 'LT', now(), asset)
end
