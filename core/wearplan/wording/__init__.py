"""Puts advice into words: its figures, its summary and its notices."""
