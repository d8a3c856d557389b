"""Finds assets and due positions by a piece of their name."""

from wearplan_service.store.search import find_assets, find_due

__all__ = ["find_assets", "find_due"]
