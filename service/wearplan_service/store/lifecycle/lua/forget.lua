-- Drops what was derived from these parts' events, and fences off any plan being solved from it.
for _, base in ipairs(request) do
  redis.call('HINCRBY', base .. 'plan', 'version', 1)
  redis.call('HDEL', base .. 'sweep', 'marks')
  for _, period in ipairs(redis.call('HKEYS', base .. 'fittings')) do
    redis.call('UNLINK', base .. 'fittings:' .. period)
  end
  redis.call('UNLINK', base .. 'tally', base .. 'seen', base .. 'starts', base .. 'fittings')
end
