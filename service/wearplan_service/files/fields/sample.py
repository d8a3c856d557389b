"""Judges what a column holds from a sheet's first rows."""

import re
from collections.abc import Sequence
from contextlib import suppress

from wearplan_service.files.fields.dates import DateStyle, is_clock, is_date, settle_dates
from wearplan_service.files.fields.numbers import is_no_number, is_number
from wearplan_service.files.fields.units import hours_in, split_measure, split_unit
from wearplan_service.files.fields.words import LIFE_WORDS, Meaning, says_it_survived, word_key
from wearplan_service.files.formats.cells import Row, is_nothing, tidy
from wearplan_service.files.questions import Unclear

_WHOLE = re.compile(r"\d{1,15}([.,]0*)?|\d{1,3}([,. ]\d{3}){1,4}", re.ASCII)
_MOST_LEVELS, _MOST_CODES = 30, 50
_ANY_YEAR = 2050


class Sample:
    """Columns are given by their index. A test of an empty column passes, unless it says otherwise."""

    def __init__(self, rows: Sequence[Row]) -> None:
        self.rows = rows
        self._cells: dict[int, list[str]] = {}
        self._texts: dict[int, list[str]] = {}

    def cells(self, at: int) -> list[str]:
        """One for each row."""
        if at not in self._cells:
            self._cells[at] = [tidy(cells[at]) if at < len(cells) else "" for _, cells in self.rows]
        return self._cells[at]

    def days(self, at: int) -> list[int | None]:
        """Each row's date as a number of days. It is rough, since the order of day and month may be open."""
        style, days = DateStyle(_ANY_YEAR), {}
        with suppress(Unclear):
            style = settle_dates(set(self.texts(at)), None, _ANY_YEAR).style
        for text in set(self.texts(at)):
            with suppress(ValueError):
                days[text] = style.read(text).toordinal()
        return list(map(days.get, self.cells(at)))

    def texts(self, at: int) -> list[str]:
        """The cells that are not empty."""
        if at not in self._texts:
            self._texts[at] = [
                text for text in self.cells(at) if not is_nothing(text) and not is_no_number(text)
            ]
        return self._texts[at]

    def levels(self, at: int) -> list[str]:
        """The column's values, if they are few."""
        levels = set(self.texts(at))
        return sorted(levels) if len(levels) <= _MOST_LEVELS else []

    def meanings(self, at: int) -> list[Meaning | None]:
        return [LIFE_WORDS.get(word_key(text)) for text in self.cells(at) if not is_nothing(text)]

    def holds_numbers(self, at: int) -> bool:
        """Mostly, that is. An age may end in its unit, and a survivor's in a plus sign."""
        texts = self.texts(at)
        bare = [split_measure(text.rstrip("+* "))[0] for text in texts]
        durations = [hours for text in bare if (hours := hours_in(text)) is not None]
        # Up to 24:00, they are more likely times of day.
        return 2 * (sum(map(is_number, bare)) + len(durations) * (max(durations, default=0) > 24)) >= len(
            texts
        )

    def holds_counts(self, at: int) -> bool:
        """Whole numbers only, and some above 1."""
        texts = self.texts(at)
        return all(map(_WHOLE.fullmatch, texts)) and not set(map(word_key, texts)) <= {"0", "1"}

    def holds_tallies(self, at: int) -> bool:
        """Counts that could not be the rows' own numbers, since they repeat or leave wide gaps."""
        if not self.holds_counts(at):
            return False
        counts = [int(re.sub(r"\D", "", word_key(text))) for text in self.texts(at)]
        return len(set(counts)) < len(counts) or (
            min(counts) == 1 and counts != sorted(counts) and max(counts) > 2 * len(counts)
        )

    def holds_units(self, at: int) -> bool:
        """Units of age, such as km. An empty column fails."""
        named = [split_unit(text) for text in set(self.texts(at))]
        return bool(named) and all(unit and not rest for rest, unit in named)

    def holds_sentences(self, at: int) -> bool:
        """Free text, as opposed to a few names or codes that come again and again."""
        texts = self.texts(at)
        wordy = sum(len(text.split()) for text in texts) > 4 * len(texts)
        return 2 * len(set(texts)) > len(texts) and (wordy or len(set(texts)) > _MOST_CODES)

    def holds_flags(self, at: int) -> bool:
        return set(self.meanings(at)) <= {"yes", "no", "mark"}

    def holds_clocks(self, at: int) -> bool:
        """Times of day with no date. An empty column fails."""
        return bool(self.texts(at)) and all(map(is_clock, self.texts(at)))

    def holds_spelled_dates(self, at: int) -> bool:
        """Dates that could not be plain numbers. An empty column fails."""
        texts = self._not_survival(at)[:20]
        return 2 * sum(map(is_date, texts)) > len(texts)

    def may_hold_dates(self, at: int) -> bool:
        """A looser test, for a column whose header says that it holds dates."""
        texts = self._not_survival(at)
        if texts and self.holds_numbers(at):
            return not self.holds_flags(at)
        dated = sum(bool(re.search(r"\d\d", text)) for text in texts) - sum(map(is_clock, texts))
        return 2 * dated >= len(texts)

    def _not_survival(self, at: int) -> list[str]:
        """A column of end dates may say `in service` for the others."""
        return [text for text in self.texts(at) if text[0].isdigit() or not says_it_survived(text)]

    def is_own_number(self, numbers: int, things: int) -> bool:
        """Whether each number belongs to one thing, and most things have only one."""
        pairs = {pair for pair in zip(self.cells(numbers), self.cells(things), strict=True) if all(pair)}
        return len(pairs) == len({number for number, _ in pairs}) <= 1.2 * len({thing for _, thing in pairs})
