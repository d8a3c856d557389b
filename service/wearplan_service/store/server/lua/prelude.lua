-- This runs before every script, after the lines that name the shared keys.
-- ARGV[1] is the worker's ageing hash. A worker may not write to a store that has another.
if ARGV[1] ~= '' and redis.call('HGET', META, AGEING_FIELD) ~= ARGV[1] then
  return redis.error_reply('STALE the store has changed under this worker')
end

local request = cjson.decode(ARGV[2])
local null = cjson.null
local KAFKA = 'kafka' -- the outbox's follower that publishes to Kafka

local function now()
  local time = redis.call('TIME')
  return time[1] + time[2] / 1e6
end

-- Calls a command in chunks, since Lua limits the arguments of one call. An even chunk keeps pairs together.
local function call_with(command, key, values)
  for from = 1, #values, 4000 do
    redis.call(command, key, unpack(values, from, math.min(from + 3999, #values)))
  end
end

-- Like HMGET for any number of fields, with '' for one that the hash lacks.
local function fields_of(key, names)
  local found = {}
  for from = 1, #names, 4000 do
    for i, value in ipairs(redis.call('HMGET', key, unpack(names, from, math.min(from + 3999, #names)))) do
      found[from + i - 1] = value or ''
    end
  end
  return found
end

local function publish(kind, key, body)
  redis.call('XADD', OUTBOX, '*', 'kind', kind, 'key', key, 'body', body)
end

-- Call this in the script that changes a piece of state (messages/state.py). `value` is a JSON object, as text.
-- Without Kafka nothing is queued: if Kafka is added later, it starts from a dump.
local function publish_state(kind, key, version, value)
  if redis.call('HEXISTS', CURSORS, KAFKA) == 0 then return end
  local head = string.format('{"type":"state","kind":"%s","key":%s,"version":%d', kind, cjson.encode(key), version)
  publish('state', kind .. '/' .. key, head .. ',"value":' .. value .. '}')
end

