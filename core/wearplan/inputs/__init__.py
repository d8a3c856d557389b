"""Checks and converts what a caller gives."""
