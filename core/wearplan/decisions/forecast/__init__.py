"""The work that a fleet will need, period by period."""
