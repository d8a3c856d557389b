-- Gives keys of format 1 their names in format 2. A key that another worker has moved already is passed over.
for _, names in ipairs(request.moves) do
  local old, new = unpack(names)
  if redis.call('EXISTS', old) == 0 then
    -- Nothing to do.
  elseif redis.call('EXISTS', new) == 1 then
    -- A format 1 worker has made the key again as it was shut out. Only outbox entries can be news.
    if new == OUTBOX then
      for _, entry in ipairs(redis.call('XRANGE', old, '-', '+')) do
        redis.call('XADD', OUTBOX, '*', unpack(entry[2]))
      end
    end
    redis.call('DEL', old)
  elseif request.cluster then
    -- A cluster cannot rename a key into another slot.
    redis.call('RESTORE', new, math.max(redis.call('PTTL', old), 0), redis.call('DUMP', old))
    redis.call('DEL', old)
  else
    redis.call('RENAME', old, new)
  end
end
-- Format 2 also keeps the set of its ledgers' names.
call_with('SADD', request.ledgers_key, request.ledgers)
