-- Answers with how far each import counts, and then each asset's samples and inbox, all as of one moment.
-- With a field, it gives only that one of the samples.
local answer = {redis.call('HGETALL', PREFIX .. 'state:' .. request.kind)}
for _, asset in ipairs(request.assets) do
  local samples = PREFIX .. 'samples:' .. asset
  local fields = {}
  if request.field == null then
    fields = redis.call('HGETALL', samples)
  elseif redis.call('HEXISTS', samples, request.field) == 1 then
    fields = {request.field, redis.call('HGET', samples, request.field)}
  end
  answer[#answer + 1] = {fields, redis.call('LRANGE', PREFIX .. 'inbox:' .. asset, 0, -1)}
end
return answer
