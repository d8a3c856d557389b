-- Notes that a loader has begun or has finished.
redis.call(request.under_way and 'SADD' or 'SREM', request.key, request.name)
