-- Reads the indexes in request.keys around request.times, which are in order: the events at each time, and
-- request.counts[i] more on each side. Answers, for each index, with its runs of consecutive events. A run is
-- whether the index has more before it, whether it has more after it, and its lines.
local answer = {}
for k, key in ipairs(request.keys) do
  local size, ranges = redis.call('ZCARD', key), {}
  if size > 0 and size <= #request.times then
    ranges[1] = {0, size - 1} -- quicker than looking for each time
  elseif size > 0 then
    for i, time in ipairs(request.times) do
      local first = math.max(redis.call('ZCOUNT', key, '-inf', '(' .. time) - request.counts[i], 0)
      local last = math.min(redis.call('ZCOUNT', key, '-inf', time) + request.counts[i], size) - 1
      while #ranges > 0 and ranges[#ranges][2] + 1 >= first do
        local touched = table.remove(ranges)
        first, last = math.min(first, touched[1]), math.max(last, touched[2])
      end
      ranges[#ranges + 1] = {first, last}
    end
  end
  answer[k] = {}
  for r, range in ipairs(ranges) do
    local lines = table.concat(redis.call('ZRANGE', key, range[1], range[2]), '\n')
    answer[k][r] = {range[1] > 0 and 1 or 0, range[2] < size - 1 and 1 or 0, lines}
  end
end
return answer
