-- Commits each posterior, recommendation and outbox entry together, but only if the part's version and the shared
-- settings are those it was solved from. ARGV[2 + i] is plan i's tally, merged, to replace the first `merged` bytes.

-- The delay grows with the family, so that solving it again takes a bounded share of a worker's time.
local function mark(family)
  redis.call('ZADD', request.changed_families, 'NX', now() + 1 + 0.05 * redis.call('HLEN', family), family)
end

local function tell_family(plan)
  local old, new = redis.call('HGET', plan.base .. 'plan', 'family'), plan.family
  if old and old ~= new then
    redis.call('HDEL', old, plan.part)
    redis.call('HDEL', plan.base .. 'plan', 'family')
    mark(old)
  end
  if new == null or redis.call('HGET', new, plan.part) == plan.shape_evidence then return end
  redis.call('HSET', new, plan.part, plan.shape_evidence)
  redis.call('HSET', plan.base .. 'plan', 'family', new)
  if plan.moves_kin or old ~= new then mark(new) end
end

local saved, same_settings = {}, redis.call('HGET', META, 'terms') == request.settings
for i, plan in ipairs(request.plans) do
  local base, part = plan.base, plan.part
  if same_settings and tonumber(redis.call('HGET', base .. 'plan', 'version') or 0) == plan.version then
    redis.call('HSET', base .. 'plan', 'version', plan.version + 1, 'fit', plan.fit, 'current', plan.current)
    redis.call('HSET', base .. 'plan', 'basis', plan.basis, 'lifetimes', plan.lifetimes)
    tell_family(plan)
    if plan.summary ~= null then
      redis.call('HSET', base .. 'plan', 'published', plan.current)
      redis.call('LPUSH', base .. 'history', plan.summary)
      redis.call('LTRIM', base .. 'history', 0, plan.history - 1)
      publish('recommendation', part, plan.current)
    end
    if plan.merged > 0 then
      redis.call('SET', base .. 'tally', ARGV[2 + i] .. redis.call('GETRANGE', base .. 'tally', plan.merged, -1))
    end
    if plan.listed then redis.call('ZADD', LISTED, 0, part) else redis.call('ZREM', LISTED, part) end
    if plan.yearly == null then redis.call('HDEL', YEARLY, part) else redis.call('HSET', YEARLY, part, plan.yearly) end
    redis.call(plan.life_changed and 'SADD' or 'SREM', PREFIX .. 'life-changed', part)
    if plan.order_within == null then
      redis.call('ZREM', TO_ORDER, part)
    else
      redis.call('ZADD', TO_ORDER, plan.order_within, part)
    end
    redis.call('ZADD', REFRESH, plan.good_until, part)
    if plan.needs_fit then redis.call('ZADD', request.to_fit, 'NX', now(), part) end
    if plan.has_age or redis.call('EXISTS', base .. 'due') == 1 then
      redis.call('ZADD', TO_SCHEDULE, 'NX', now(), part)
    else
      -- Nothing can be due. The first replacement age brings a check of every position.
      redis.call('UNLINK', base .. 'touched')
      redis.call('HDEL', base .. 'sweep', 'marks')
      redis.call('HINCRBY', base .. 'sweep', 'turn', 1)
    end
    saved[#saved + 1] = part
  else
    redis.call('ZADD', TO_PLAN, 'NX', now(), part)
  end
end
return saved
