for field, value in pairs(request) do redis.call('HSET', META, field, value) end
