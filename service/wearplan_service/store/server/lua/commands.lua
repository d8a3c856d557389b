-- Runs a list of plain commands as one step.
for _, command in ipairs(request) do redis.call(unpack(command)) end
