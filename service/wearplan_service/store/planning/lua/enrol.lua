-- Keeps a follower's place in the outbox, and answers with its cursor. A new follower starts at the end, and its
-- cursor is marked "new" because it needs a snapshot first.
local newest = redis.call('XREVRANGE', OUTBOX, '+', '-', 'COUNT', 1)[1]
local is_new = redis.call('HSETNX', CURSORS, request, (newest and newest[1] or '0-0') .. ' new') == 1
if is_new and request == KAFKA then redis.call('HDEL', META, 'copied:events', 'copied:state') end
redis.call('ZADD', FOLLOWERS, now(), request)
return redis.call('HGET', CURSORS, request)
