"""Reads maintenance records as people keep them, and writes plans for spreadsheets.

Reading has three stages, which `reader` runs: `formats` turns bytes into cells, `fields` finds what each
column holds, and `records` turns rows into events, lives or terms. `findings` says what became of every
row. `sending` brings what was read into a service.
"""
