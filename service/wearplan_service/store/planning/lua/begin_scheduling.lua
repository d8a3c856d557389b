-- Starts a run on a part's due dates, after which no earlier run can save. The positions that events have
-- changed stay pending until a run finishes.
local base = request
redis.call('SUNIONSTORE', base .. 'pending', base .. 'pending', base .. 'touched')
redis.call('UNLINK', base .. 'touched')
return {
  redis.call('HINCRBY', base .. 'sweep', 'turn', 1),
  redis.call('HGET', base .. 'sweep', 'marks'),
  math.max(redis.call('HGET', base .. 'sweep', 'revision') or 0, redis.call('HGET', META, 'revision_floor') or 0),
}
