-- Extends the leases that this holder still has, or ends them if the term is 0.
for _, key in ipairs(request.keys) do
  if redis.call('GET', key) == request.holder then redis.call('PEXPIRE', key, request.term) end
end
