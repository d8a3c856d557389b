-- Stands before every script, after the names of the shared keys.
if ARGV[1] ~= '' and redis.call('HGET', META, 'rules') ~= ARGV[1] then
  return redis.error_reply('STALE the store has changed under this worker')
end

local request = cjson.decode(ARGV[2])
local null = cjson.null

local function now()
  local time = redis.call('TIME')
  return time[1] + time[2] / 1e6
end

-- Lua's stack limits the arguments of one call. An even step keeps pairs together.
local function call_with(command, key, values)
  for from = 1, #values, 4000 do
    redis.call(command, key, unpack(values, from, math.min(from + 3999, #values)))
  end
end

-- A field that the hash lacks is ''.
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

