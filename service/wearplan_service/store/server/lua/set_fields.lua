-- Sets fields of the store's meta hash, and deletes those whose value is null.
for field, value in pairs(request) do
  if value == null then redis.call('HDEL', META, field) else redis.call('HSET', META, field, value) end
end
