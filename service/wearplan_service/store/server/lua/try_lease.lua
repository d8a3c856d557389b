-- Takes a lease if it is free. Answers whether this holder has it.
redis.call('SET', request.key, request.holder, 'NX', 'PX', request.term)
return redis.call('GET', request.key) == request.holder
