-- Starts a turn at a part's due dates, which fences off any earlier turn. What was touched stays pending
-- until a turn finishes.
local base = request
redis.call('SUNIONSTORE', base .. 'pending', base .. 'pending', base .. 'touched')
redis.call('UNLINK', base .. 'touched')
return {
  redis.call('HINCRBY', base .. 'sweep', 'turn', 1),
  redis.call('HGET', base .. 'sweep', 'marks'),
  math.max(redis.call('HGET', base .. 'sweep', 'revision') or 0, redis.call('HGET', META, 'revision_floor') or 0),
}
