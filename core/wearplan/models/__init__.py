"""From evidence to a fitted lifetime and its uncertainty."""
