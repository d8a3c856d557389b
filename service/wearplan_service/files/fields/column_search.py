"""Matches a sheet's columns to fields, by their headers and by what they hold."""

import re
from collections.abc import Callable, Sequence
from itertools import compress

from wearplan_service.files.fields import headers
from wearplan_service.files.fields.dates import settle_dates
from wearplan_service.files.fields.header_row import column_of, find_column
from wearplan_service.files.fields.headers import HEADERS, header_key, header_keys
from wearplan_service.files.fields.layout import COUNTS, DATES, OUTCOMES
from wearplan_service.files.fields.numbers import is_number
from wearplan_service.files.fields.sample import Sample
from wearplan_service.files.fields.statuses import work_status
from wearplan_service.files.fields.units import split_unit
from wearplan_service.files.fields.words import (
    INSPECTION_RESULTS,
    LIFE_WORDS,
    SWAPS,
    WORDS,
    Meaning,
    spaced,
    word_key,
)
from wearplan_service.files.formats.cells import tidy
from wearplan_service.settings.files import FieldName, FileSettings

Test = Callable[[int], bool]
"""Says whether the column with this index suits a field."""

SERIAL = re.compile(r"\bserial|\bs ?n\b")
_VAGUE_TYPES = (*headers.STATUSES, "reason", "category", "result", "condition", "art")


class ColumnSearch:
    """Starts from the columns that the settings name. A column serves one field at most."""

    def __init__(self, header: list[str], sample: Sample, options: FileSettings) -> None:
        self.header, self.sample, self.options = header, sample, options
        self.keys = [header_key(name) for name in header]
        self.columns: dict[FieldName, tuple[int, ...]] = {
            field: tuple(column_of(header, name, f"columns.{field}") for name in names)
            for field, names in options.columns.items()
            if any(names)
        }
        places = (find_column(header, name) for name in options.attributes)
        self.attributes = {header[at]: at for at in places if at is not None}
        """Those that the sheet has. The same settings may serve a log and its register."""
        places = (find_column(header, name) for name in options.unused)
        self.set_aside = frozenset(at for at in places if at is not None)

    def has(self, *fields: FieldName) -> bool:
        given = (self.columns, self.options.constants, self.options.ruled_fields)
        return any(field in source for field in fields for source in given)

    def guessed(self, field: FieldName) -> int | None:
        """The field's column, if it has one that the settings do not name."""
        return self.columns[field][0] if field in self.columns and field not in self.options.columns else None

    def free(self) -> list[int]:
        taken = {at for places in self.columns.values() for at in places} | {*self.attributes.values()}
        return [at for at in range(len(self.header)) if at not in taken and at not in self.set_aside]

    def best(self, names: Sequence[str], fits: Test = lambda _: True) -> int | None:
        """The free column that fits, and has the earliest of these headers."""
        ranks = {
            at: min(map(names.index, found))
            for at in self.free()
            if (found := header_keys(self.header[at]).intersection(names))
        }
        return next(filter(fits, sorted(ranks, key=ranks.__getitem__)), None)

    def find(self, field: FieldName, names: Sequence[str], fits: Test = lambda _: True) -> None:
        if not self._is_settled(field) and (at := self.best(names, fits)) is not None:
            self.columns[field] = (at,)

    def find_only(self, field: FieldName, fits: Test) -> None:
        """Takes a column under any header, if it is the only one that fits."""
        if not self._is_settled(field):
            found = [at for at in self.free() if self.header[at] and fits(at)]
            self.columns |= {field: (found[0],)} if len(found) == 1 else {}

    def find_dates(self, field: FieldName, headed: Callable[[str], bool]) -> None:
        """Takes the only column of dates whose header has the right words."""
        self.find_only(field, lambda at: headed(self.header[at]) and self.sample.holds_spelled_dates(at))

    def drop_unless(self, field: FieldName, fits: Test) -> None:
        """Takes back a guess."""
        if (at := self.guessed(field)) is not None and not fits(at):
            del self.columns[field]

    def serials(self) -> list[int]:
        """The free columns whose headers speak of a serial number."""
        return [at for at in self.free() if SERIAL.search(spaced(self.header[at]))]

    def find_serial(self) -> None:
        """A serial number that always comes with one asset is the asset's, and names no unit of a part."""
        self.find_only("serial", self.serials().__contains__)
        asset = self.columns.get("asset")
        self.drop_unless(
            "serial",
            lambda at: (
                self.header[at] == "serial" or bool(asset and not self.sample.is_own_number(at, asset[0]))
            ),
        )

    def find_reason(self) -> None:
        """Beside an action such as `Replaced` or `Inspection`, another column may say which were failures."""
        if "type" not in self.columns or self.has("failed", "censored"):
            return
        actions = [
            word in SWAPS or WORDS.get(word) in ("removed", "running")
            for word in map(word_key, self.sample.cells(self.columns["type"][0]))
        ]

        def gives_reasons(at: int) -> bool:
            words = [word_key(cell) for cell in compress(self.sample.cells(at), actions) if cell]
            meanings = [WORDS.get(word) or INSPECTION_RESULTS.get(word) for word in words if len(word) > 1]
            return not {"failed", "found"}.isdisjoint(meanings) and 2 * len([*filter(None, meanings)]) >= len(
                words
            )

        self.find_only("failed", lambda at: "priority" not in self.keys[at] and gives_reasons(at))

    def outcomes_shown(self) -> set[Meaning | None]:
        """What the first rows say happened."""
        places = (at for field in OUTCOMES for at in self.columns.get(field, ()))
        return {meaning for at in places for meaning in self.sample.meanings(at)}

    def _is_settled(self, field: FieldName) -> bool:
        return any(field in source for source in (self.columns, self.options.columns, self.options.constants))

    def move(self, old: FieldName, new: FieldName) -> None:
        self.columns[new] = self.columns.pop(old)

    def find_usual(self) -> None:
        """Looks for every field under its usual headers, before the kind of table is known."""
        for field, names in HEADERS.items():
            if field in DATES:
                self.find(field, names, self._holds_dates)
            elif field == "found":
                self.find(field, names, self.sample.holds_flags)
            elif field == "age_unit":
                self.find(field, names, self.sample.holds_units)
            elif field not in (*OUTCOMES, *COUNTS):
                self.find(field, names)
        if not any(field in self.columns or field in self.options.constants for field in OUTCOMES):
            for field in OUTCOMES:
                self.find(field, HEADERS[field], self._outcome_test(field))
        self.find_dates("failed_at", headers.dates_failure)
        if not self.has("asset") and self.guessed("id") is not None:
            self.move("id", "asset")

    def _holds_dates(self, at: int) -> bool:
        texts = self.sample.texts(at)
        vague = split_unit(self.header[at])[0] in ("time", "censoringtime")
        if not (vague and texts and self.sample.holds_numbers(at)):
            return self.sample.may_hold_dates(at)
        # Numbers under `Time` are ages, unless they belong to assets and are all as large as dates are.
        numbers = list(filter(is_number, texts))
        dated = self.has("asset") and min(map(len, numbers), default=0) >= 5
        return dated and bool(settle_dates(numbers, "dmy", 2000).assumed)

    def _outcome_test(self, field: FieldName) -> Test:
        explained = {word_key(tidy(word)) for word in self.options.values.get(field, ())}

        def holds_outcomes(at: int) -> bool:
            words = [word_key(text) for text in self.sample.cells(at) if text]
            known = [word for word in words if word in LIFE_WORDS or word in explained]
            if self.keys[at] not in _VAGUE_TYPES:
                return bool(known)
            if set(words) == {"1", "2"}:
                return True
            # A work order's status can be `Planned` or `Repaired`, and that is no type of work.
            of_work = not explained and self.has("time") and all(map(work_status, words))
            return 2 * len(known) > len(words) and not of_work

        return holds_outcomes
