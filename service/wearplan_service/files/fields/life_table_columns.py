"""Finds the columns that only a life table has: its ages, its counts and its units' ids."""

import re

from wearplan_service.files.fields import headers
from wearplan_service.files.fields.column_search import ColumnSearch
from wearplan_service.files.fields.headers import HEADERS, header_keys
from wearplan_service.files.fields.layout import COUNTS, OUTCOMES
from wearplan_service.files.fields.running_ages import rising_series, runs_on
from wearplan_service.files.fields.units import split_unit
from wearplan_service.files.fields.words import Meaning, says_it_survived, spaced
from wearplan_service.files.formats.cells import quoted
from wearplan_service.files.questions import Unclear, column_is

_COUNT = re.compile(
    r"^(number|num|no|nr|nb|n|units) \w|^how many|\b(counts?|qty|quantity|freq|frequency|pcs|pieces)\b"
)
_NOT_UNITS = re.compile(r"repair|overhaul|inspection|service|load|stress|speed|blade|cylinder|stage|hz")
_FAILURES = re.compile(r"fail|death|dead|died|event|broke")
_SURVIVORS_AGES = re.compile(r"susp|censor|surviv|unfailed")
_TELLING_WORDS = ({"failed", "unfailed"}, {"failed", "running"}, {"failed", "unfailed", "running"})
_MEASURE = re.compile(r"\b(age|odo|odometer|meter|reading|mileage)\b")
_ON = re.compile(r"\b(fitted|fitment|fitting|install\w*|start|entry|first)\b|\b(on|in)$")
_OFF = re.compile(r"\b(remov\w*|end|exit|fail\w*|last)\b|\b(off|out)$")
_FEW_ROWS_A_UNIT = 10
_ALL_FAILED = {"all failed": "constants.failed = true"}


def complete_life_table(search: ColumnSearch) -> Meaning | None:
    """Returns what every row means, if a header implies it."""
    sample = search.sample
    for field in ("entry", "last_good"):
        search.drop_unless(field, sample.holds_numbers)
    _find_ages(search)
    _find_counts(search)
    if not search.has(*OUTCOMES, "failures"):
        # Words such as F and S tell the column under any header.
        search.find_only("type", lambda at: set(sample.meanings(at)) in _TELLING_WORDS)
    if not search.has(*OUTCOMES, "failures", "mode") and search.guessed("in_service") is not None:
        search.move("in_service", "censored")
    search.find("asset", headers.LIFE_TABLE_ASSETS)
    if search.has("age"):
        search.find_only("asset", lambda at: _names_ageing_units(search, at))

    _refuse_totals_of_units(search)

    aged = {name for at in search.columns.get("age", ()) for name in header_keys(search.header[at])}
    if search.has(*OUTCOMES, "failures", "mode", "found", "last_good") or aged.isdisjoint(
        headers.FAILURE_AGES
    ):
        return None
    _refuse_if_survivors_show(search)
    return "failed"


def interval(search: ColumnSearch) -> tuple[int, int] | None:
    """The columns of two ages that bound each row, such as `Start` and `End`."""
    named = {name: at for at, title in enumerate(search.header) for name in header_keys(title)}
    for first, second in headers.INTERVALS:
        if first in named and second in named:
            pair = named[first], named[second]
            if pair[1] in search.free() and all(map(search.sample.holds_numbers, pair)):
                return pair
    return None


def readings_on_and_off(search: ColumnSearch) -> tuple[int, int] | None:
    """The columns of an age or a meter at a life's start and end, such as `Km fitted` and `Km removed`."""
    measures = [
        at
        for at in (*search.free(), *search.columns.get("age", ()))
        if split_unit(search.header[at])[1] or _MEASURE.search(spaced(search.header[at]))
        if search.sample.texts(at) and search.sample.holds_numbers(at)
    ]
    starts, ends = (
        [at for at in measures if words.search(spaced(search.header[at]))] for words in (_ON, _OFF)
    )
    return (starts[0], ends[0]) if len(starts) == len(ends) == 1 and starts != ends else None


def _find_ages(search: ColumnSearch) -> None:
    sample, numbers = search.sample, search.sample.holds_numbers
    if (pair := interval(search)) and not search.has("age"):
        # Beside a plain outcome, the first age is where watching began, as in R's Surv(start, stop, event).
        first, said = search.keys[pair[0]], search.outcomes_shown()
        watched = said and "found" not in said and first.startswith(("start", "tstart", "entry", "time"))
        search.find("entry" if watched else "last_good", [first])
        search.columns["age"] = (pair[1],)
    if (pair := readings_on_and_off(search)) and not search.has("entry"):
        search.find("entry", [search.keys[pair[0]]])
        search.find("age", [search.keys[pair[1]]])
    search.find("age", headers.LIFE_TABLE_AGES, numbers)
    search.find_only("age", lambda at: bool(split_unit(search.header[at])[1]) and numbers(at))
    if len(search.free()) == 1 and search.has(*OUTCOMES) and not search.has("asset"):
        search.find_only("age", lambda at: numbers(at) and not sample.holds_flags(at))


def _find_counts(search: ColumnSearch) -> None:
    """A row may count its units, or count its failures and its survivors in place of a flag."""
    sample, before = search.sample, dict(search.columns)
    for flag in ("failed", "censored"):
        search.drop_unless(flag, lambda _: False)
    if not search.has(*OUTCOMES):
        search.find("failures", (*HEADERS["failures"], *HEADERS["failed"], "events"), sample.holds_numbers)
        if search.best((*HEADERS["survivors"], *HEADERS["censored"]), sample.holds_counts) is not None:
            search.find_only(
                "failures", lambda at: bool(_FAILURES.search(search.keys[at])) and sample.holds_counts(at)
            )
    if search.has("failures"):
        search.find("survivors", (*HEADERS["survivors"], *HEADERS["censored"]), sample.holds_numbers)
        search.find("inspected", HEADERS["inspected"], sample.holds_numbers)
        counts, at = (
            [search.columns[name][0] for name in COUNTS if name in search.columns],
            search.guessed("failures"),
        )
        counting = any(map(sample.holds_counts, counts))
        # `Failed` alone is a flag. So are `Failures` alone, and `Failed` beside `Censored`, of only 0 and 1.
        if at is None or (search.keys[at] in HEADERS["failed"] and len(counts) > 1 and counting):
            return
        if search.keys[at] not in HEADERS["failed"]:
            if counting or len(counts) > 1 or search.has("count"):
                return
            before["failed"] = (at,)

    search.columns = before
    search.find("count", HEADERS["failures"], sample.holds_counts)
    plain = ("number", "num", "units", "events", "items", "cases", "wt", "weights", "total")
    search.find("count", plain, sample.holds_tallies)
    # A weight is a count in statistics, but a mass in a plant. A mass is seldom 1.
    search.find("count", ("weight", "w"), lambda at: sample.holds_tallies(at) and "1" in sample.texts(at))
    find_count(search)


def find_count(search: ColumnSearch) -> None:
    """Under a header such as `Number of bearings`."""

    def counts_units(at: int) -> bool:
        words = spaced(search.header[at].replace("#", "number "))
        named = _COUNT.search(words) and not _NOT_UNITS.search(words) and not split_unit(words)[1]
        return bool(named) and search.sample.holds_counts(at)

    search.find_only("count", counts_units)


def _names_ageing_units(search: ColumnSearch, at: int) -> bool:
    """Whether the column's names are those of units whose ages run on."""
    if headers.GROUP_LIKE.search(search.keys[at]) or search.has("count") or "age" not in search.columns:
        return False
    series = rising_series(search.sample, at, search.columns["age"][0])
    rows = [row for own in series for row in own]
    if len(series) < 2 or len(rows) - len(series) < 2:
        return False
    # One survivor for each name, and that the oldest, is the end of a unit's record.
    for place in [place for field in OUTCOMES for place in search.columns.get(field, ())][:1]:
        said = search.sample.cells(place)
        ends = {said[own[-1]] for own in series}
        if len(ends) == 1 and ends.isdisjoint(said[row] for own in series for row in own[:-1]):
            return True
    return runs_on(search.sample, series, search.columns["age"][0]) and len(rows) < _FEW_ROWS_A_UNIT * len(
        series
    )


def _refuse_totals_of_units(search: ColumnSearch) -> None:
    """`Pump 7, 9,000 hours, 3 failures` does not mean that three units failed at that age."""
    failures, asset = search.guessed("failures"), search.columns.get("asset")
    if failures is not None and asset and not search.has("survivors", "inspected", "count"):
        title = quoted(search.header[failures])
        raise Unclear(
            f"{title} may count all the failures of each {quoted(search.header[asset[0]])}, but a plan needs "
            "the age or the date of each failure.",
            {"it counts the units that failed at that age": 'columns.asset = ""'},
        )


def _refuse_if_survivors_show(search: ColumnSearch) -> None:
    """`Time to failure` makes every row a failure, unless another column casts doubt on it."""
    for at in search.free():
        title, meanings = search.header[at], set(search.sample.meanings(at))
        if title and any(map(says_it_survived, set(search.sample.texts(at)))):
            raise Unclear(
                f"{quoted(title)} seems to say that some units did not fail. Give each row F or S in a "
                "column headed 'type'.",
                _ALL_FAILED,
            )
        partly_marked = meanings <= {"yes", "mark"} and 0 < len(search.sample.texts(at)) < len(
            search.sample.rows
        )
        if title and (meanings == {"yes", "no"} or partly_marked):
            choices = {
                "it marks the failures": column_is("failed", title),
                "it marks the survivors": column_is("censored", title),
            }
            raise Unclear(f"{quoted(title)} may say which units failed.", choices | _ALL_FAILED)
        if _SURVIVORS_AGES.search(search.keys[at]) and meanings and search.sample.holds_numbers(at):
            raise Unclear(
                f"{quoted(title)} may hold the survivors' ages. Put all ages in one column, with F or S "
                "beside each.",
                {"the survivors are to be left out": "constants.failed = true"},
            )
