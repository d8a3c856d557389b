"""Works out what a sheet holds: its header row, the column of each field, and so its kind."""

import re
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass

from wearplan_service.errors import Refusal
from wearplan_service.files.fields import vocabulary
from wearplan_service.files.fields.dates import is_clock, is_date, settle_dates
from wearplan_service.files.fields.numbers import is_number
from wearplan_service.files.fields.vocabulary import HEADERS, WORDS, Meaning, header_key, split_unit, word_key
from wearplan_service.files.formats.cells import Cell, Row, folded, is_nothing, quoted, tidy
from wearplan_service.settings.files import FieldName, FileKind, FileSettings

HEADER_ROWS = 100
OUTCOMES: tuple[FieldName, ...] = ("failed", "censored", "type")
DATES: tuple[FieldName, ...] = ("time", "installed", "removed", "failed_at")
FIELDS: dict[FileKind, tuple[FieldName, ...]] = {
    "event_log": (
        *("id", "asset", "part", "position", "time", "installed"),
        *("age", "meter", "target", "count", *OUTCOMES),
    ),
    "life_table": ("part", "age", "entry", "count", "in_service", *OUTCOMES),
    "dated_lives": ("asset", "part", "position", "installed", "removed", "failed_at", "count", *OUTCOMES),
    "register": ("asset", "part", "position", "installed", "removed", "count"),
}
KIND_NAMES: dict[FileKind, str] = {
    "event_log": "an event log",
    "life_table": "a life table",
    "dated_lives": "one row per life",
    "register": "a register",
}
_KNOWN = {*vocabulary.LIFE_TABLE_AGES, *(name for names in HEADERS.values() for name in names)}


class Unclear(Refusal):
    """The sheet can be read, once the settings say how."""


@dataclass
class Layout:
    kind: FileKind
    header: list[str]
    columns: dict[FieldName, tuple[int, ...]]
    implied: Meaning | None
    """What every row means, where a header says so and no column does."""
    lacking: list[FieldName]
    """The fields that this kind needs, and the sheet does not give."""

    def title(self, field: FieldName) -> str:
        return " + ".join(self.header[at] for at in self.columns.get(field, ())) or field

    @property
    def unused(self) -> list[str]:
        used = {at for places in self.columns.values() for at in places}
        return [name for at, name in enumerate(self.header) if name and at not in used]


def find_header(head: Sequence[Row], options: FileSettings) -> int | None:
    """The index of the first row that has the most known headers, or else the most cells."""
    if options.header_row:
        return next((at for at, (number, _) in enumerate(head) if number == options.header_row), None)
    told = {header_key(name) for names in options.columns.values() for name in names if name}

    def score(at: int) -> tuple[int, int]:
        cells = [text for text in map(tidy, head[at][1]) if text]
        names = {name for text in cells for name in (header_key(text), split_unit(text)[0])}
        # A row of data can hold words such as `Failure`, but it holds a number or a date too.
        worded = sum(not text[0].isdigit() for text in cells)
        known = len(names & _KNOWN) + 2 * len(names & told) - (len(cells) - worded)
        return (known, worded) if worded > 1 else (min(known, 1) - (not cells) * len(head), worded)

    filled = [at for at, (_, cells) in enumerate(head[:HEADER_ROWS]) if any(map(tidy, cells))]
    scores = {at: score(at) for at in filled}
    best = max(filled, key=scores.__getitem__, default=None)
    if best is None or scores[best][0] > 1:
        return best
    return max(filled, key=lambda at: scores[at][1])


def column_of(header: Sequence[str], name: str, setting: str) -> int:
    """The column that a setting names."""
    for spelling in (tidy, folded, vocabulary.key):
        found = [at for at, title in enumerate(header) if spelling(title) == spelling(name)]
        if len(found) > 1:
            raise Refusal(f"{len(found)} columns are headed {quoted(name)}; rename all but one")
        if found:
            return found[0]
    raise Refusal(f"`{setting}` names the column {quoted(name)}, but the columns are {listed(header)}")


def listed(names: Iterable[str]) -> str:
    shown = [quoted(name) for name in names if name]
    return ", ".join(shown[:30]) + (f" and {len(shown) - 30} more" if len(shown) > 30 else "")


def find_layout(header: list[str], sample: Sequence[Row], options: FileSettings, *, metered: bool) -> Layout:
    """`metered` says whether any part ages by a meter."""
    search = _Search(header, sample, options)
    search.find_all()
    kind = search.guess_kind() if options.kind is None or options.kind == "ignore" else options.kind
    implied = search.complete(kind, metered)
    for field in options.columns.keys() | options.constants.keys():
        if field not in FIELDS[kind] and search.has(field):
            raise Refusal(f"the settings give `{field}`, which {KIND_NAMES[kind]} does not have; set `kind`")

    columns = {field: search.columns[field] for field in FIELDS[kind] if field in search.columns}
    for field, places in columns.items():
        if field not in options.columns:
            column_of(header, header[places[0]], field)
    needs: dict[FileKind, list[FieldName]] = {
        "event_log": ["asset", "time"],
        "life_table": ["age"],
        "dated_lives": ["installed"],
        "register": ["asset"],
    }
    lacking = [field for field in needs[kind] if not search.has(field)]
    if kind != "register" and not implied and not search.has(*OUTCOMES, "failed_at"):
        lacking.append("type" if kind == "event_log" else "failed")
    return Layout(kind, header, columns, implied, lacking)


class _Search:
    def __init__(self, header: list[str], sample: Sequence[Row], options: FileSettings) -> None:
        self.header, self.sample, self.options = header, sample, options
        self.keys = [header_key(name) for name in header]
        self.columns: dict[FieldName, tuple[int, ...]] = {
            field: tuple(column_of(header, name, f"columns.{field}") for name in names)
            for field, names in options.columns.items()
            if any(names)
        }

    def has(self, *fields: FieldName) -> bool:
        return any(field in self.columns or field in self.options.constants for field in fields)

    def find_all(self) -> None:
        for field, names in HEADERS.items():
            if field in DATES:
                self._find(field, names, self._holds_dates)
            elif field not in OUTCOMES:
                self._find(field, names)
        told = self.has(*OUTCOMES)
        for field in () if told else OUTCOMES:
            self._find(field, HEADERS[field], lambda at, field=field: self._holds_words(at, field))  # type: ignore[misc]
        if not self.has("asset") and "id" not in self.options.columns and "id" in self.columns:
            self._move("id", "asset")

    def guess_kind(self) -> FileKind:
        has = self.has
        if has("installed") and has("time") and not has("removed", "failed_at") and has(*OUTCOMES):
            date = quoted(self.header[self.columns["time"][0]]) if "time" in self.columns else "the time"
            raise Unclear(
                f"cannot tell whether {date} ends each unit's life or dates an event; "
                'name it in `columns.removed`, or set `kind = "event_log"`'
            )
        if has("installed"):
            ended = has("failed_at") or (has("removed") and has(*OUTCOMES))
            if ended or not self._shows_failures():
                return "dated_lives" if ended else "register"
        elif has("time", "failed_at") and (has("asset") or not has("age")):
            return "event_log"
        if has("asset") and not has("age", "installed") and (dates := self._unnamed_dates()):
            if len(dates) == 1 and "time" not in self.options.columns:
                self.columns["time"] = (dates[0],)
            return "event_log"
        aged = self._best(vocabulary.LIFE_TABLE_AGES, self._holds_numbers) is not None
        if aged or has("age") or (has("meter") and has(*OUTCOMES)):
            return "life_table"
        if has("installed"):
            return "dated_lives"
        return "register" if has("asset") and has("part") and not has(*OUTCOMES) else "event_log"

    def complete(self, kind: FileKind, metered: bool) -> Meaning | None:
        """Looks for what only this kind has. Returns what every row means, if a header implies it."""
        self.columns = {
            field: places
            for field, places in self.columns.items()
            if field in FIELDS[kind] or field in self.options.columns or field == "failed_at"
        }
        implied: Meaning | None = None
        if kind == "life_table":
            self._find("age", vocabulary.LIFE_TABLE_AGES, self._holds_numbers)
            if any(self._names(at) & {*vocabulary.FAILURE_AGES} for at in self.columns.get("age", ())):
                implied = "failed"
        elif kind == "register":
            self._find("part", vocabulary.REGISTER_PARTS)
        elif kind == "event_log":
            self._join_clock()
            self._restore_id()
            if metered:
                self._find("meter", ("hours", "hrs"))
            if not self.has("time") and "failed_at" in self.columns:
                self._move("failed_at", "time")
                implied = "failed"
            elif self.has("meter") and not self.has("part"):
                implied = "running"
        if kind != "register" and not self.has(*OUTCOMES):
            # With words that are all unknown, the column is still the one to report on.
            self._find("failed", HEADERS["failed"], lambda _: kind != "event_log")
            self._find("type", HEADERS["type"], lambda at: self.keys[at] not in vocabulary.STATUS)
        return None if self.has(*OUTCOMES) else implied

    def _find(
        self, field: FieldName, names: Sequence[str], fits: Callable[[int], bool] = lambda _: True
    ) -> None:
        told = field in self.options.columns or self.has(field)
        if not told and (at := self._best(names, fits)) is not None:
            self.columns[field] = (at,)

    def _best(self, names: Sequence[str], fits: Callable[[int], bool]) -> int | None:
        taken = {at for field, places in self.columns.items() for at in places}
        ranks = {
            at: min(names.index(name) for name in found)
            for at in range(len(self.header))
            if at not in taken and (found := self._names(at).intersection(names))
        }
        return next(filter(fits, sorted(ranks, key=ranks.__getitem__)), None)

    def _names(self, at: int) -> set[str]:
        bare = split_unit(self.header[at])[0]
        aged = bare in vocabulary.LIFE_TABLE_AGES or bare in HEADERS["entry"]
        return {self.keys[at], bare} if aged else {self.keys[at]}

    def _move(self, old: FieldName, new: FieldName) -> None:
        self.columns[new] = self.columns.pop(old)

    def _texts(self, at: int) -> list[str]:
        cells: list[Cell] = [cells[at] for _, cells in self.sample if at < len(cells)]
        return [text for text in map(tidy, cells) if not is_nothing(text)]

    def _holds_numbers(self, at: int) -> bool:
        texts = self._texts(at)
        return 2 * sum(map(is_number, texts)) >= len(texts)

    def _holds_dates(self, at: int) -> bool:
        texts = self._texts(at)
        if not texts or not self._holds_numbers(at):
            clocks = sum(map(is_clock, texts))
            return not texts or 2 * (sum(bool(re.search(r"\d\d", text)) for text in texts) - clocks) >= len(
                texts
            )
        # Numbers under `Time` are ages, unless they belong to assets and are all as large as dates are.
        if split_unit(self.header[at])[0] != "time":
            return not all(WORDS.get(word_key(text)) for text in texts)
        numbers = [text for text in texts if is_number(text)]
        dated = self.has("asset") and min(map(len, numbers)) >= 5
        return dated and bool(settle_dates(numbers, "dmy", 2000).assumed)

    def _unnamed_dates(self) -> list[int]:
        """The columns of dates whose headers are not known."""
        taken = {at for places in self.columns.values() for at in places}
        samples = {at: self._texts(at)[:20] for at in range(len(self.header)) if at not in taken}
        return [at for at, texts in samples.items() if 2 * sum(map(is_date, texts)) > len(texts)]

    def _holds_words(self, at: int, field: FieldName) -> bool:
        own = {word_key(tidy(word)) for word in self.options.values.get(field, ())}
        words = [word_key(text) for text in self._texts(at)]
        meanings = [WORDS.get(word) or (word in own and "failed") for word in words]
        if self.keys[at] in vocabulary.STATUS or self.keys[at] in ("reason", "category"):
            # A work order's status can be `Planned`, and that is no planned replacement.
            known = [meaning for word, meaning in zip(words, meanings, strict=True) if meaning]
            return 2 * len(known) > len(words) and not set(words) <= vocabulary.NOT_DONE
        return any(meanings)

    def _shows_failures(self) -> bool:
        places = [at for field in OUTCOMES for at in self.columns.get(field, ())]
        said = {WORDS.get(word_key(text)) for at in places for text in self._texts(at)}
        return self.has("failed", "censored") or "failed" in said

    def _restore_id(self) -> None:
        """`ID` stands in for a missing asset column, unless it differs in every row of a log."""
        at = self.columns.get("asset", (None,))[0]
        if at is not None and "asset" not in self.options.columns and self.keys[at] in HEADERS["id"]:
            texts = self._texts(at)
            if len(set(texts)) == len(texts):
                self._move("asset", "id")

    def _join_clock(self) -> None:
        def holds_clocks(at: int) -> bool:
            texts = self._texts(at)
            return bool(texts) and all(map(is_clock, texts))

        if "time" in self.columns and "time" not in self.options.columns:
            dated = not any(":" in text for text in self._texts(self.columns["time"][0]))
            if dated and (at := self._best(("time", "eventtime", "timeofday"), holds_clocks)) is not None:
                self.columns["time"] += (at,)
