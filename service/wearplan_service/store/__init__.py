"""Everything that is kept in Redis. Each folder has one job, and its atomic steps in `lua/`."""
