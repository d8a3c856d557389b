-- Marks positions as changed, and queues their parts for the scheduler.
for _, entry in ipairs(request) do
  local part, base, position = unpack(entry)
  redis.call('SADD', base .. 'touched', position)
  redis.call('ZADD', TO_SCHEDULE, 'NX', now(), part)
end
