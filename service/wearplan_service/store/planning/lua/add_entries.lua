-- Appends entries to the outbox. The request lists their kinds; each one's key and body follow from ARGV[3] on.
for i, kind in ipairs(request) do publish(kind, ARGV[2 * i + 1], ARGV[2 * i + 2]) end
