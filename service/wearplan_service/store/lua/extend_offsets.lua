-- Raises each offset to `reached`, if the store holds all before `needed`. If not, answers 0 and takes the
-- store's rules away, which stops every worker's writes.
for _, span in ipairs(request) do
  local field, needed, reached = unpack(span)
  local held = tonumber(redis.call('HGET', META, field) or 0)
  if held < needed then
    redis.call('HDEL', META, 'rules')
    return 0
  end
  if held < tonumber(reached) then redis.call('HSET', META, field, reached) end
end
return 1
