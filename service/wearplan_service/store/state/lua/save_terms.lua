-- Commits a change to each of some parts' terms. If any part's terms have changed since they were read, it
-- writes nothing and answers 0.
for _, one in ipairs(request.changes) do
  if redis.call('HLEN', one.base .. 'term-changes') ~= one.revision then return 0 end
end

local time = now()
for _, one in ipairs(request.changes) do
  redis.call('HSET', one.base .. 'term-changes', one.id, one.change)
  redis.call('HSET', request.terms, one.part, one.terms)
  publish_state('terms', one.state_key, 1, one.change)
  if redis.call('SISMEMBER', PREFIX .. 'read-parts', one.part) == 1 then
    redis.call('ZADD', PREFIX .. 'to-learn', 'NX', time, one.part)
  end
  if redis.call('ZSCORE', LATEST, one.part) then
    -- A plan that is being solved on the old terms can then not be saved.
    redis.call('HINCRBY', one.base .. 'plan', 'version', 1)
    redis.call('HSET', one.base .. 'plan', 'basis', 'new terms')
    redis.call('ZADD', TO_PLAN, 'NX', time, one.part)
  end
end
return 1
