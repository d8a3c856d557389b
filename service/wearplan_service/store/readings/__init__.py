"""Readings in the store: the samples of each asset, and what was learnt and foretold from them."""
