-- Follows every durable script, whose code is the function `script`. It counts the write, and works out how
-- many replicas the caller must wait for. See writes.py.
local answer = script()
if type(answer) == 'table' and answer.err then return answer end

local worker, step, grace = unpack(cjson.decode(ARGV[#ARGV]))
-- These write even when the step is 0, so that WAIT always covers all that the script has read.
local total = redis.call('HINCRBY', WRITES, 'total', step)
local own = redis.call('HINCRBY', WRITES, worker, step)

local restored, expected, seen_at, seen_by = unpack(
  redis.call('HMGET', WRITES, 'restored', 'replicas', 'replicas_seen_at', 'replicas_seen_by'))
local info, online, time = redis.pcall('INFO', 'replication'), 0, tonumber(redis.call('TIME')[1])
if type(info) ~= 'string' then info = '' end
-- A replica that has been silent for ten seconds or more counts as missing.
for _ in info:gmatch('state=online,offset=%d+,lag=%d%f[%D]') do online = online + 1 end

-- A missing replica may be about to be promoted, so it is still waited for during the grace period. A
-- server that has itself been promoted does not wait for the replicas of the one before it.
local promoted = seen_by == info:match('master_replid2:(%x+)')
local needed = online
if expected and not promoted and time < seen_at + grace then needed = math.max(online, expected) end
if online > 0 and online == needed then
  redis.call('HSET', WRITES, 'replicas', online, 'replicas_seen_at', time,
    'replicas_seen_by', info:match('master_replid:(%x+)'))
end
return {total, own, tonumber(restored or 0), needed, expected and 1 or 0, answer or false}
