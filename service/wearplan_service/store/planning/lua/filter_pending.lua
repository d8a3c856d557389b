-- Of a part's pending positions, those that stand published and those whose unit started by a time.
local pending, scratch = request.base .. 'pending', request.base .. 'scratch'
redis.call('ZINTERSTORE', scratch, 2, pending, request.base .. 'starts', 'WEIGHTS', 0, 1)
local started = redis.call('ZRANGE', scratch, '-inf', request.started_by, 'BYSCORE')
redis.call('UNLINK', scratch)
return {redis.call('ZINTER', 2, pending, DUE), started}
