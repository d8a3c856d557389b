-- Leases parts in a queue: first those whose worker has died, then those that have waited longest.
-- It takes only the parts in request.named if request.only is set, and otherwise none of them.
local taken, answer, named = request.queue .. ':taken', {}, {}
for _, part in ipairs(request.named) do named[part] = true end
local last = request.only and -1 or request.count + redis.call('ZCARD', taken) + #request.named
for _, source in ipairs({taken, request.queue}) do
  local waiting = redis.call('ZRANGE', source, 0, last, 'WITHSCORES')
  for i = 1, #waiting, 2 do
    local part, since = waiting[i], waiting[i + 1]
    if #answer == 2 * request.count then break end
    local is_wanted = (named[part] or false) == request.only
    if is_wanted and redis.call('SET', request.lease .. part, request.holder, 'NX', 'PX', request.term) then
      redis.call('ZREM', request.queue, part)
      redis.call('ZADD', taken, since, part)
      answer[#answer + 1], answer[#answer + 2] = part, since
    end
  end
end
return answer
