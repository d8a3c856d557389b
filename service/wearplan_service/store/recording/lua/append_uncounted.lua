-- Adds readings to each log whose head is unchanged, and queues it for counting. See uncounted.py.
-- Answers with 1 for each log that was written, and 0 for each other.
local time, written = now(), {}
for i, append in ipairs(request.appends) do
  local heads = append.base .. 'heads'
  written[i] = redis.call('HGET', heads, append.position) == append.old_head and 1 or 0
  if written[i] == 1 then
    redis.call('HSET', heads, append.position, append.head)
    redis.call('RPUSH', append.base .. 'log:' .. append.position, append.lines)
    redis.call('ZADD', request.queue, 'NX', time, append.position)
  end
end
return written
