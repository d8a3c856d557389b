-- Stores the fits of parts' single lives. A part whose fit has changed is queued to be solved again.
local BAD_ACTORS = PREFIX .. 'bad-actors'
for _, fit in ipairs(request) do
  local old = redis.call('GET', fit.base .. 'fit')
  redis.call('SET', fit.base .. 'fit', fit.body)
  if fit.bad_actors == null then
    redis.call('HDEL', BAD_ACTORS, fit.part)
  else
    redis.call('HSET', BAD_ACTORS, fit.part, fit.bad_actors)
  end
  if fit.digest ~= (old and old:match('^{"digest":"(%x*)"') or '') then
    redis.call('ZADD', TO_PLAN, 'NX', now(), fit.part)
  end
end
