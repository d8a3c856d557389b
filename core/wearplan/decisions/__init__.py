"""Chooses replacement ages and stocks from a lifetime and a part's terms."""
