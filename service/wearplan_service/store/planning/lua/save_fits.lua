-- Stores the fits of parts' single lives. A part whose fit has changed is queued to be solved again.
for _, fit in ipairs(request) do
  local old = redis.call('GET', fit.base .. 'fit')
  redis.call('SET', fit.base .. 'fit', fit.body)
  if fit.digest ~= (old and old:match('^{"digest":"(%x*)"') or '') then
    redis.call('ZADD', TO_PLAN, 'NX', now(), fit.part)
  end
end
