-- Notes since when a restore has been under way, or that it has ended.
if request.since then redis.call('SET', request.key, request.since, 'NX') else redis.call('DEL', request.key) end
