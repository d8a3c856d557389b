"""Judges what a column holds from a sheet's first rows."""

import re
from collections.abc import Sequence

from wearplan_service.files.fields.dates import is_clock, is_date
from wearplan_service.files.fields.numbers import is_number
from wearplan_service.files.fields.words import LIFE_WORDS, Meaning, word_key
from wearplan_service.files.formats.cells import Row, is_nothing, tidy


class Sample:
    """Columns are given by their index. A test of an empty column passes, unless it says otherwise."""

    def __init__(self, rows: Sequence[Row]) -> None:
        self.rows = rows
        self._texts: dict[int, list[str]] = {}

    def cells(self, at: int) -> list[str]:
        """One for each row."""
        return [tidy(cells[at]) if at < len(cells) else "" for _, cells in self.rows]

    def texts(self, at: int) -> list[str]:
        """The cells that are not empty."""
        if at not in self._texts:
            self._texts[at] = [text for text in self.cells(at) if not is_nothing(text) and text != "*"]
        return self._texts[at]

    def meanings(self, at: int) -> list[Meaning | None]:
        return [LIFE_WORDS.get(word_key(text)) for text in self.cells(at) if not is_nothing(text)]

    def holds_numbers(self, at: int) -> bool:
        """Mostly, that is. A survivor's age may end in a plus sign."""
        texts = self.texts(at)
        return 2 * sum(is_number(text.rstrip("+* ")) for text in texts) >= len(texts)

    def holds_counts(self, at: int) -> bool:
        """Whole numbers only, and some above 1."""
        texts = [word_key(text) for text in self.texts(at)]
        return all(map(str.isdecimal, texts)) and not set(texts) <= {"0", "1"}

    def holds_tallies(self, at: int) -> bool:
        """Counts that could not be the rows' own numbers, since some value comes twice."""
        return self.holds_counts(at) and len(set(self.texts(at))) < len(self.texts(at))

    def holds_flags(self, at: int) -> bool:
        return set(self.meanings(at)) <= {"yes", "no", "mark"}

    def holds_clocks(self, at: int) -> bool:
        """Times of day with no date. An empty column fails."""
        return bool(self.texts(at)) and all(map(is_clock, self.texts(at)))

    def holds_spelled_dates(self, at: int) -> bool:
        """Dates that could not be plain numbers. An empty column fails."""
        texts = self.texts(at)[:20]
        return 2 * sum(map(is_date, texts)) > len(texts)

    def may_hold_dates(self, at: int) -> bool:
        """A looser test, for a column whose header says that it holds dates."""
        texts = self.texts(at)
        if texts and self.holds_numbers(at):
            return not self.holds_flags(at)
        dated = sum(bool(re.search(r"\d\d", text)) for text in texts) - sum(map(is_clock, texts))
        return 2 * dated >= len(texts)

    def pairs_one_to_one(self, first: int, second: int) -> bool:
        """Whether each value of one column always comes with the same value of the other."""
        pairs = {pair for pair in zip(self.cells(first), self.cells(second), strict=True) if all(pair)}
        return len(pairs) == len({a for a, _ in pairs}) == len({b for _, b in pairs})
