-- Moves a follower's cursor, if this worker still holds its lease.
if redis.call('GET', request.lease) ~= request.holder then return 0 end
redis.call('HSET', CURSORS, request.follower, request.cursor)
return 1
