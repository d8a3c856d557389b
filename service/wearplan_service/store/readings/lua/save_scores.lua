-- For each asset: moves the inbox's entries into its samples, and saves its units' prognoses. The samples
-- follow from ARGV[3] on. An asset that another worker has saved since it was read is queued again.
local time, blob = now(), 2

local function score(key, member, value)
  if value == null then redis.call('ZREM', key, member) else redis.call('ZADD', key, value, member) end
end

local function save_unit(asset, unit)
  local base, prognoses = unit.base, unit.base .. 'prognoses'
  if (redis.call('HGET', prognoses, unit.position) or '') ~= unit.prognosis then
    if unit.prognosis == '' then
      redis.call('HDEL', prognoses, unit.position)
    else
      redis.call('HSET', prognoses, unit.position, unit.prognosis)
    end
    redis.call('SADD', base .. 'touched', unit.position)
    if redis.call('ZSCORE', LISTED, unit.part) then redis.call('ZADD', TO_SCHEDULE, 'NX', time, unit.part) end
  end
  score(base .. 'unread-at', unit.position, unit.unread_at)
  if unit.rescore_at ~= null then redis.call('ZADD', PREFIX .. 'rescore-at', 'LT', unit.rescore_at, asset.key) end
  redis.call('SADD', base .. 'read-assets', asset.key)
  redis.call('SADD', PREFIX .. 'read-parts', unit.part)
  if asset.has_news then redis.call('ZADD', PREFIX .. 'to-learn', 'NX', time, unit.part) end
end

for _, asset in ipairs(request) do
  local samples = PREFIX .. 'samples:' .. asset.key
  if (redis.call('HGET', samples, 'version') or '0') == asset.version then
    redis.call('HINCRBY', samples, 'version', 1)
    redis.call('HSET', samples, 'positions', asset.positions)
    for i, field in ipairs(asset.fields) do redis.call('HSET', samples, field, ARGV[blob + i]) end
    redis.call('LTRIM', PREFIX .. 'inbox:' .. asset.key, asset.taken, -1)
    redis.call('ZADD', PREFIX .. 'read-assets', 'XX', asset.newest, asset.key)
    redis.call(asset.unplaced and 'SADD' or 'SREM', PREFIX .. 'unplaced-assets', asset.key)
    for _, unit in ipairs(asset.units) do save_unit(asset, unit) end
  else
    redis.call('ZADD', PREFIX .. 'to-score', 'LT', time, asset.key)
  end
  blob = blob + #asset.fields
end
