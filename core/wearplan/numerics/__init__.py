"""Arithmetic on arrays, which knows nothing of parts or lives."""
