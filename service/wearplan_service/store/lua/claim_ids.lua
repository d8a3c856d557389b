-- Binds each id to its content, for good, and files retractions under their targets.
-- Answers with a letter an event: n(ew), k(nown) or c(onflict), in capitals if retractions name it.
local known = redis.call('HMGET', IDS, unpack(request.ids))
local fresh, letters = {}, {}
for i, id in ipairs(request.ids) do
  local claim, retraction = request.claims[i], request.retractions[id]
  if known[i] then
    letters[i] = known[i] == claim and 'k' or 'c'
  else
    letters[i] = 'n'
    fresh[#fresh + 1], fresh[#fresh + 2] = id, claim
    if retraction then
      local earlier = redis.call('HGET', RETRACTIONS, retraction.target) or ''
      redis.call('HSET', RETRACTIONS, retraction.target, earlier .. retraction.line .. '\n')
    end
  end
end
call_with('HSET', IDS, fresh)

for i, retractions in ipairs(redis.call('HMGET', RETRACTIONS, unpack(request.ids))) do
  if retractions then letters[i] = letters[i]:upper() end
end
return table.concat(letters)
