"""Brings what was read into a service: compares it with what is stored, and posts the difference."""
