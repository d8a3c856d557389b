-- Raises each partition's offset to `reached`, if the store holds every record before `needed`.
-- If it does not, answers 0 and deletes the store's ageing hash, which stops every worker's writes.
for _, span in ipairs(request) do
  local field, needed, reached = unpack(span)
  local held = tonumber(redis.call('HGET', META, field))
  if (held or 0) < needed then
    redis.call('HDEL', META, AGEING_FIELD)
    return 0
  end
  if not held or held < tonumber(reached) then redis.call('HSET', META, field, reached) end
end
return 1
