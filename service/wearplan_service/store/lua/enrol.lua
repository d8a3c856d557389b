-- A new follower starts at the outbox's end, and is owed a snapshot first. Answers with its cursor.
local newest = redis.call('XREVRANGE', OUTBOX, '+', '-', 'COUNT', 1)[1]
redis.call('HSETNX', CURSORS, request, (newest and newest[1] or '0-0') .. ' new')
redis.call('ZADD', FOLLOWERS, now(), request)
return redis.call('HGET', CURSORS, request)
