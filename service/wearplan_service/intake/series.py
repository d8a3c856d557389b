"""Says which imports stand, and up to what date, once some are replaced and some undone."""

import math
from collections.abc import Collection, Sequence

from wearplan_service.messages.imports import Import
from wearplan_service.store.state.imports import StoredImport


class Series:
    """Imports in the order in which they were made, some of them undone."""

    def __init__(self, heads: Sequence[StoredImport], undone: Collection[str]) -> None:
        self.heads = heads
        self._by_id, self.undone = {head.id: head for head in heads}, undone
        self.ends = {head.id: -math.inf if head.id in undone else math.inf for head in heads}
        """For each import, the time before which its rows stand."""
        for head in reversed(heads):
            if head.id not in undone and (replaced := self.predecessor(head)):
                since = head.since.timestamp() if head.since else -math.inf
                self.ends[replaced.id] = min(self.ends[replaced.id], self.ends[head.id], since)

    @classmethod
    def of(cls, heads: Sequence[StoredImport]) -> "Series":
        return cls(heads, {head.id for head in heads if head.undo})

    def predecessor(self, head: StoredImport) -> StoredImport | None:
        """The import that it replaces. If that was undone, the one that that had replaced."""
        replaced = self._by_id.get(head.replaces or "")
        while replaced and replaced.id in self.undone:
            replaced = self._by_id.get(replaced.replaces or "")
        return replaced

    def listed(self) -> list[Import]:
        """The newest first."""
        imports = [Import.model_validate(head.model_dump()) for head in reversed(self.heads)]
        for shown in imports:
            if shown.state == "stored" and self.ends[shown.id] < math.inf:
                shown.state = "replaced"
        return imports
