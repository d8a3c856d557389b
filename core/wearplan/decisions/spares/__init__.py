"""The spares that a fleet will need."""
