-- Publishes due dates and withdrawals. With a checkpoint, finishes the run. Answers 0 if a later run has begun.
local base = request.base
if tonumber(redis.call('HGET', base .. 'sweep', 'turn')) ~= request.run then return 0 end

redis.call('HSET', base .. 'sweep', 'revision', request.revision)
for _, message in ipairs(request.messages) do
  local position, date, body = unpack(message)
  if date == null then
    redis.call('HDEL', base .. 'due', position)
    redis.call('ZREM', DUE, position)
  else
    redis.call('HSET', base .. 'due', position, body)
    redis.call('ZADD', DUE, date, position)
  end
  publish('due', position, body)
end
for _, entry in ipairs(request.dates) do
  local position, date = unpack(entry)
  if date == null then redis.call('ZREM', base .. 'dates', position) else redis.call('ZADD', base .. 'dates', date, position) end
end
if request.checkpoint ~= null then
  if not request.has_own_dates then redis.call('UNLINK', base .. 'dates') end
  if request.goes_on then redis.call('ZADD', TO_SCHEDULE, 'NX', now(), request.part) end
  redis.call('HSET', base .. 'sweep', 'marks', request.checkpoint)
  redis.call('UNLINK', base .. 'pending')
end
return 1
