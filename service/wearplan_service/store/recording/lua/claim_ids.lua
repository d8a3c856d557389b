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

local function file_retraction(target, line)
  redis.call('HSET', RETRACTIONS, target, (redis.call('HGET', RETRACTIONS, target) or '') .. line .. '\n')
end

-- Of an event's versions from one source at one position, only the newest can bear on any other event.
local function file_namesake(id, new_line)
  local newest, kinds, lines = {}, {}, {}
  for line in ((redis.call('HGET', NAMESAKES, id) or '') .. new_line):gmatch('[^\n]+') do
    local event = cjson.decode(line)
    local kind = cjson.encode({event.source or '', event.position, event.target or ''})
    local version = event.version or 0
    if not newest[kind] then kinds[#kinds + 1] = kind end
    if not newest[kind] or version >= newest[kind].version then newest[kind] = {version = version, line = line} end
  end
  for i, kind in ipairs(kinds) do lines[i] = newest[kind].line .. '\n' end
  redis.call('HSET', NAMESAKES, id, table.concat(lines))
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
    if not known and retraction then file_retraction(whole.target, whole.line) end
    if not known and field ~= id then file_namesake(id, whole.line) end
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
