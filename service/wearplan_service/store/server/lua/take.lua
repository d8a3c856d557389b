-- Leases parts in a queue: first those whose worker has died, then those that have waited longest.
local taken, answer = request.queue .. ':taken', {}
for _, source in ipairs({taken, request.queue}) do
  local waiting = redis.call('ZRANGE', source, 0, request.count + redis.call('ZCARD', taken), 'WITHSCORES')
  for i = 1, #waiting, 2 do
    local part, since = waiting[i], waiting[i + 1]
    if #answer == 2 * request.count then break end
    if redis.call('SET', request.lease .. part, request.holder, 'NX', 'PX', request.term) then
      redis.call('ZREM', request.queue, part)
      redis.call('ZADD', taken, since, part)
      answer[#answer + 1], answer[#answer + 2] = part, since
    end
  end
end
return answer
