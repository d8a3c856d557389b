-- Of a part's pending positions, those that stand published and those whose unit started by a time.
local pending, sifted = request.base .. 'pending', request.base .. 'sifted'
redis.call('ZINTERSTORE', sifted, 2, pending, request.base .. 'starts', 'WEIGHTS', 0, 1)
local started = redis.call('ZRANGE', sifted, '-inf', request.started_by, 'BYSCORE')
redis.call('UNLINK', sifted)
return {redis.call('ZINTER', 2, pending, DUE), started}
