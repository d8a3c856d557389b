-- Adds readings to their assets' inboxes, and queues the assets. Each asset's entry follows from ARGV[3] on.
-- An asset that would get too many series is left as it is. Answers with the indexes of those, from 0.
local refused, time = {}, now()
for i, asset in ipairs(request.assets) do
  local names, new = PREFIX .. 'series:' .. asset.key, {}
  for j, known in ipairs(#asset.series > 0 and redis.call('SMISMEMBER', names, unpack(asset.series)) or {}) do
    if known == 0 then new[#new + 1] = asset.series[j] end
  end
  if #new > 0 and redis.call('SCARD', names) + #new > request.most then
    refused[#refused + 1] = i - 1
  else
    call_with('SADD', names, new)
    redis.call('RPUSH', PREFIX .. 'inbox:' .. asset.key, ARGV[i + 2])
    redis.call('ZADD', PREFIX .. 'read-assets', 'NX', '-inf', asset.key)
    redis.call('ZADD', PREFIX .. 'to-score', 'LT', time, asset.key)
    if request.origin ~= '' then redis.call('SADD', PREFIX .. 'import-assets:' .. request.origin, asset.key) end
  end
end
for _, state in ipairs(request.states) do publish_state(state.kind, state.key, 1, state.value) end
return refused
