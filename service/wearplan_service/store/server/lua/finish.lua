-- Ends leases on a queue's parts. If not done they stay taken, for the next worker to find.
for part in pairs(request.parts) do
  if redis.call('GET', request.lease .. part) == request.holder then
    redis.call('DEL', request.lease .. part)
    if request.done then redis.call('ZREM', request.queue .. ':taken', part) end
  end
end
