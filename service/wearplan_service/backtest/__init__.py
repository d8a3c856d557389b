"""Replays a history, and scores the advice of each cut-off against what came after it."""
