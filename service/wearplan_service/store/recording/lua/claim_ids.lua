-- Binds each event's key to its content, for good, and files retractions and namesakes whole (see ids.py).
-- Answers with a letter an event: c(onflict); n(ew) or k(nown) if it is filed whole; w if it must be sent whole;
-- otherwise r(elated) if another event bears on its id, and p(lain) if none does.
local NAMESAKES = PREFIX .. 'namesakes'
local first_claims = redis.call('HMGET', IDS, unpack(request.ids))
local fresh, fresh_claims, letters = {}, {}, {}

local function claim_at(field)
  return fresh_claims[field] or redis.call('HGET', IDS, field)
end

local function same_content(one, other)
  return one:sub(1, request.digest) == other:sub(1, request.digest)
end

local function source_of(claim)
  return claim:match('\n(.*)') or ''
end

local function file(key, field, line)
  redis.call('HSET', key, field, (redis.call('HGET', key, field) or '') .. line .. '\n')
end

for i, id in ipairs(request.ids) do
  local claim, whole = request.claims[i], request.wholes[tostring(i)]
  local field, known = id, fresh_claims[id] or first_claims[i]
  if whole and whole.version ~= null then
    field = id .. '\n' .. whole.version
    known = claim_at(field)
  end
  if known and not same_content(known, claim) and source_of(known) ~= source_of(claim) then
    field = field .. '\n\n' .. source_of(claim)
    known = claim_at(field)
  end

  local retraction = whole and whole.target ~= null
  if known and not same_content(known, claim) then
    letters[i] = 'c'
  elseif field ~= id and not whole then
    letters[i] = 'w'
  elseif retraction or field ~= id then
    letters[i] = known and 'k' or 'n'
    if not known and retraction then file(RETRACTIONS, whole.target, whole.line) end
    if not known and field ~= id then file(NAMESAKES, id, whole.line) end
  else
    letters[i] = 'p'
  end
  if not known and letters[i] ~= 'w' then
    fresh[#fresh + 1], fresh[#fresh + 2], fresh_claims[field] = field, claim, claim
  end
end
call_with('HSET', IDS, fresh)

for _, key in ipairs({RETRACTIONS, NAMESAKES}) do
  if redis.call('EXISTS', key) == 1 then
    for i, id in ipairs(request.ids) do
      if letters[i] == 'p' and redis.call('HEXISTS', key, id) == 1 then letters[i] = 'r' end
    end
  end
end
return table.concat(letters)
