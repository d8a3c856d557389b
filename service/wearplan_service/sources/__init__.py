"""Pulls the history of a work-order system into the service, and keeps up with it.

Each poll takes three steps, and any of them can be repeated after a crash:

1. `copy` brings a stored copy of the system's rows up to date.
2. `tables` lays the copy out as files, and `events` has the file reader turn those into events. After a
   change, `reading` does that for the changed equipment alone.
3. `changes` compares those with the stored events, and gives the new versions and the retractions.
"""
