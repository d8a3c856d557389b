-- Forgets the losses that a person has accepted.
call_with('HDEL', request.key, request.ids)
