"""Remembers how many writes were acknowledged, so as to notice a store that has gone back in time.

Every durable script raises two counts in the store: the total, and that of the worker that ran it. If a count
is ever lower than one that was acknowledged, writes have been lost. The total covers the writes of workers
that have since died. A worker's own count cannot be made up for by new writes from the others.
"""

import os
from pathlib import Path
from typing import NamedTuple
from uuid import uuid4

_RECORD_BYTES = 64


class Counts(NamedTuple):
    total: int = 0
    own: int = 0
    restored: int = 0
    """When a person last refilled the store, in milliseconds. Counts from before then no longer apply."""


class Shortfall(NamedTuple):
    acknowledged: int
    """The total that had been reached."""
    lost: int
    """At least this many writes are gone."""


class WriteCounter:
    def __init__(self, file: Path | None = None) -> None:
        """A `file` carries the total over a restart. The embedded store needs it, as it stops with us."""
        self.worker = uuid4().hex[:16]
        self._file = file
        self.acknowledged = _read(file) if file else Counts()
        self.shortfall: Shortfall | None = None
        """Set until the loss has been reported in the store."""

    def note(self, before: Counts, found: Counts, step: int) -> None:
        """For a write that is about to be acknowledged. `before` is `acknowledged` as it was sent."""
        latest = self.acknowledged
        lost = max(before.total + step - found.total, before.own + step - found.own)
        already_noticed = latest.total < before.total or latest.own < before.own  # by a write sent meanwhile
        if found.restored > before.restored:
            self.acknowledged, self.shortfall = found, None
        elif lost > 0 and not already_noticed:
            self.acknowledged, self.shortfall = found, self.shortfall or Shortfall(before.total, lost)
        else:
            self.acknowledged = Counts(*map(max, latest, found))
        if self.acknowledged != latest:
            self._save()

    def reported(self) -> None:
        self.shortfall = None
        self._save()

    def _save(self) -> None:
        """There is no need to sync: a count that is too low raises no false alarm."""
        if self._file and not self.shortfall:
            record = f"{self.acknowledged.total} {self.acknowledged.restored}".ljust(_RECORD_BYTES)
            descriptor = os.open(self._file, os.O_WRONLY | os.O_CREAT, 0o600)  # never truncated
            try:
                os.write(descriptor, record.encode())
            finally:
                os.close(descriptor)


def _read(file: Path) -> Counts:
    try:
        total, restored = map(int, file.read_bytes().split())
    except (FileNotFoundError, ValueError):  # a crash of the machine can leave it empty
        return Counts()
    return Counts(total=total, restored=restored)
