"""Everything that is kept in Redis. `keys` lays it out, and `lua/` holds the atomic steps."""
