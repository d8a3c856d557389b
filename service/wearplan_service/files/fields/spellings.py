"""Gives each asset, part and position one spelling across all the files."""

import re
from collections.abc import Iterable

from wearplan_service.files.formats.cells import quoted
from wearplan_service.settings.files import FieldName

_TOKENS = re.compile(r"[^\W\d_]+|[1-9]\d*|0(?!\d)")


class Spellings:
    """The first spelling wins. Those that a service or the settings already know come first."""

    def __init__(self, known: Iterable[tuple[FieldName, str]]) -> None:
        self._first: dict[tuple[FieldName, str], str] = {}
        self._alike: dict[tuple[FieldName, str], str] = {}
        self._remarks: dict[str, str] = {}
        self._known = dict.fromkeys(known)
        for field, name in self._known:
            self.of(field, name, as_typed=True)
        self._remarks.clear()

    def of(self, field: FieldName, name: str, *, as_typed: bool) -> str:
        folded = name.casefold()
        if (first := self._first.get((field, folded))) is None:
            first = self._first[field, folded] = name
            # Leading zeros and punctuation may well tell two things apart, so these are only pointed out.
            alike = self._alike.setdefault((field, " ".join(_TOKENS.findall(folded))), name)
            if alike != name and "alike" not in self._remarks:
                self._remarks["alike"] = (
                    f"Some names look alike, such as {quoted(name)} and {quoted(alike)}, and were kept "
                    f"apart; if they are the same, say so in `values.{field}`."
                )
        if first == name or as_typed or (field, name) in self._known:
            return name
        self._remarks.setdefault(
            "case",
            f"Names that differ only in letter case, such as {quoted(name)} and {quoted(first)}, were "
            "taken as the same; if they are not, set `match_case`.",
        )
        return first

    def remarks(self) -> list[str]:
        """What to tell the user of the names given since this was last asked."""
        said, self._remarks = list(self._remarks.values()), {}
        return said
