-- Writes one entry of a work-order ledger with its indexes, and publishes it as state. ARGV[3] is the entry.
-- Answers 0 if the writer has lost the lease that it names, or if the entry does not follow the stored one:
-- a change must be the very next version, and a restored entry may be any later one.
local base, id = request.base, request.id
if request.holder ~= null and redis.call('GET', request.lease) ~= request.holder then return 0 end
local stored = redis.call('HGET', base .. 'entries', id)
local ahead = request.version - tonumber(stored and stored:match('^{"version":(%d+)') or 0)
if ahead < 1 or (ahead > 1 and not request.restored) then return 0 end

redis.call('HSET', base .. 'entries', id, ARGV[3])
redis.call('ZADD', base .. 'assets', 0, request.asset .. '/' .. id)
for name, score in pairs(request.scores) do
  if score == null then
    redis.call('ZREM', base .. name, id)
  else
    redis.call('ZADD', base .. name, score, id)
  end
end
redis.call('SADD', request.ledgers, request.ledger)
publish_state('order', request.ledger .. '/' .. id, request.version, ARGV[3])
return 1
