"""The Redis server: reaching it, naming its keys, and sharing work through it."""
