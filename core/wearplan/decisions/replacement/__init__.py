"""From a fitted lifetime to the age at which to replace."""
