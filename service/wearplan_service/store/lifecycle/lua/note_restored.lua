-- Tells workers to forget the counts of writes that they remember. See writes.py.
redis.call('HSET', WRITES, 'restored', string.format('%d', now() * 1000))
