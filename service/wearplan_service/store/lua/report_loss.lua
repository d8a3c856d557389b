-- Notes a loss, unless another worker has noted it already.
redis.call('HSETNX', request.key, request.id, request.loss)
