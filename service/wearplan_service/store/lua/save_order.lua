-- Writes one entry of a work-order ledger with its indexes. Answers 0 if the entry has changed since it
-- was read, or if the writer has lost the lease that it names.
local base, id = request.base, request.id
if request.holder ~= null and redis.call('GET', request.lease) ~= request.holder then return 0 end
local stored = redis.call('HGET', base .. 'entries', id)
if tonumber(stored and stored:match('^{"version":(%d+)') or 0) ~= request.version then return 0 end

redis.call('HSET', base .. 'entries', id, ARGV[3])
redis.call('ZADD', base .. 'assets', 0, request.asset .. '/' .. id)
for name, score in pairs(request.scores) do
  if score == null then
    redis.call('ZREM', base .. name, id)
  else
    redis.call('ZADD', base .. name, score, id)
  end
end
return 1
