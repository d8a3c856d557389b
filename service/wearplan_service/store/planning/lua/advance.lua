-- Moves a follower's cursor, if this worker still holds its lease.
-- Deletes the entries in `spent` at once: they are large, and no one else reads them.
if redis.call('GET', request.lease) ~= request.holder then return 0 end
redis.call('HSET', CURSORS, request.follower, request.cursor)
call_with('XDEL', OUTBOX, request.spent)
return 1
