"""Kafka as a way in and out: consuming events and terms, publishing, and rebuilding a lost store.

`worker.py` joins these pieces to a running service.
"""
