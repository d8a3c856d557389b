"""Works out which kind of table a sheet is, and so its layout."""

import re
from collections.abc import Sequence
from statistics import median

from wearplan_service.errors import Refusal
from wearplan_service.files.fields import headers
from wearplan_service.files.fields.column_search import SERIAL, ColumnSearch
from wearplan_service.files.fields.header_row import column_of
from wearplan_service.files.fields.headers import HEADERS, TERM_HEADERS, header_keys
from wearplan_service.files.fields.layout import FIELDS, KIND_NAMES, OUTCOMES, Layout
from wearplan_service.files.fields.life_table_columns import (
    complete_life_table,
    find_count,
    interval,
    readings_on_and_off,
)
from wearplan_service.files.fields.log_columns import complete_event_log
from wearplan_service.files.fields.reading_columns import complete_readings, holds_readings
from wearplan_service.files.fields.sample import Sample
from wearplan_service.files.fields.units import split_unit
from wearplan_service.files.fields.words import Meaning, spaced
from wearplan_service.files.formats.cells import quoted
from wearplan_service.files.questions import Unclear, column_is
from wearplan_service.settings.files import FieldName, FileKind, FileSettings

_NEEDED: dict[FileKind, tuple[FieldName, ...]] = {
    "event_log": ("asset", "time"),
    "life_table": ("age",),
    "dated_lives": ("installed",),
    "register": ("asset",),
    "terms": ("part",),
    "readings": ("asset",),
    "parts_used": ("order", "part"),
}
# In a storeroom's export these headers mean something else, so they count only as the settings spell them.
_EXACT_TERMS = ("model", "family", "method", "policy", "shape", "scale", "risk", "renewals")
_SHORTEST_RUN = 14  # days; an order may be raised some days before the failure that it dates
_STOCK = re.compile(r"stock|hand|balance|inventory|qty|quantity")
_NOT_THE_STOCK = re.compile(
    r"\b(min|max|id|no|code|number|opening|before)|order|safety|value|cost|reserv|alloc|damag|block|transit"
)
_STOREROOM = re.compile(r"spare|stock|store|inventory", re.IGNORECASE)
_SEEN = re.compile(r"report|current|today|asat|until|datadate|statusdate|^lastdate|cutoff|enddate")
_PLACE = re.compile(
    r"location|^line|station|site|installed(on|in)$|fittedto|aircraft|^tail|truck|pump|turbine|^bus|train|loco"
    r"|^rig|^well|vessel|ship|host|parent"
)


def find_layout(
    name: str, header: list[str], sample: Sample, options: FileSettings, meters: Sequence[str]
) -> Layout:
    """`name` is the sheet's or the file's, and `meters` are those that parts age by."""
    search = ColumnSearch(header, sample, options)
    search.find_usual()
    kind = _guess_kind(search, name) if options.kind is None or options.kind == "ignore" else options.kind
    for field in (*options.columns, *options.constants):
        if field not in FIELDS[kind] and search.has(field):
            raise Refusal(f"the settings give `{field}`, which {KIND_NAMES[kind]} does not have; set `kind`")
    search.columns = {field: at for field, at in search.columns.items() if field in FIELDS[kind]}

    implied, named = None, search.attributes
    if kind == "event_log":
        implied = complete_event_log(search, meters)
    elif kind == "life_table":
        implied = complete_life_table(search)
    elif kind == "terms":
        _complete_terms(search)
        named = {}
    elif kind == "readings":
        named = complete_readings(search)
    elif kind == "parts_used":
        search.find("part", headers.TERM_PARTS)
    else:
        _complete_dated_lives(search, kind)
    if kind in ("event_log", "dated_lives", "life_table"):
        search.find_reason()
    if "age_unit" in FIELDS[kind] and search.has("age", "meter"):
        search.find_only("age_unit", sample.holds_units)
    else:
        search.drop_unless("age_unit", lambda _: False)

    if search.has(*OUTCOMES, "failed_at", "failures") or implied:
        search.drop_unless("mode", lambda at: not sample.holds_sentences(at))

    lacking = [field for field in _NEEDED[kind] if not search.has(field)]
    if kind == "readings":
        lacking += [] if search.has("time", "age") else ["time"]
        lacking += [] if named or search.has("value", "alarm") else ["value"]
    elif kind not in ("register", "terms", "parts_used") and not _says_outcome(search, kind, implied):
        lacking.append("type" if kind == "event_log" else "failed")
    columns = {field: search.columns[field] for field in FIELDS[kind] if field in search.columns}
    for field in columns:
        if (at := search.guessed(field)) is not None:
            column_of(header, header[at], field)  # refuses a header that two columns have
    implied = None if search.has(*OUTCOMES) else implied
    return Layout(kind, header, columns, implied, tuple(lacking), named, search.set_aside)


def _guess_kind(search: ColumnSearch, name: str) -> FileKind:
    has, sample = search.has, search.sample
    names_parts = has("part") or search.best(headers.TERM_PARTS) is not None
    stocked = search.best((*TERM_HEADERS["on_hand"], *TERM_HEADERS["lead_time"])) is not None
    recorded = has("asset", "time", "failed_at", "installed", "age", *OUTCOMES)
    if has("order") and names_parts and not (stocked or recorded):
        return "parts_used"
    if _holds_terms(search, name):
        return "terms"
    if holds_readings(search):
        return "readings"
    if not has("installed", "time", "failed_at") and has(*OUTCOMES):
        _find_life_dates(search)
    _find_start_of_runs(search)
    time = search.guessed("time")
    if has("installed") and time is not None and "inspect" in search.keys[time] and not has("last_seen"):
        search.move("time", "last_seen")
    if has("installed") and has("time") and not has("removed", "failed_at") and has(*OUTCOMES):
        date = search.header[search.columns["time"][0]] if "time" in search.columns else "the time"
        raise Unclear(
            f"cannot tell whether {quoted(date)} ends each unit's life or dates an event.",
            {"it ends the life": column_is("removed", date), "it dates an event": 'kind = "event_log"'},
        )
    if has("installed"):
        if has(*OUTCOMES) and not has("removed", "failed_at", "age"):
            _find_life_dates(search)
        if has("failed_at") or (has("removed", "last_seen") and has(*OUTCOMES, "found", "mode")):
            return "dated_lives"
        # Reasons for removal may all be unknown words, and then they must be asked about.
        flags = (*HEADERS["failed"], *HEADERS["censored"], *headers.REMOVAL_REASONS)
        if has("removed") and search.best(flags, lambda at: bool(sample.texts(at))) is not None:
            return "dated_lives"
        if not has("failed", "censored") and "failed" not in search.outcomes_shown():
            return "register"
    elif _has_ages_and_dates_only_failures(search):
        return "life_table"
    elif has("time", "failed_at") and (has("asset") or not has("age")):
        return "event_log"
    dates = list(filter(sample.holds_spelled_dates, search.free()))
    if has("asset") and not has("age", "installed") and dates:
        search.find_dates("time", headers.dates_completion)
        if len(dates) == 1 and not headers.is_only_foreseen(search.header[dates[0]]):
            search.find("time", [search.keys[dates[0]]])
        return "event_log"
    aged = search.best(headers.LIFE_TABLE_AGES, sample.holds_numbers) is not None
    if (
        aged
        or interval(search)
        or (readings_on_and_off(search) and not dates)
        or has("age")
        or (has("meter") and has(*OUTCOMES, "mode", "found"))
    ):
        return "life_table"
    if has("installed"):
        return "dated_lives"
    if has("asset") and (has("part", "size") or search.attributes) and not has(*OUTCOMES):
        return "register"
    measured = any(split_unit(search.header[at])[1] and sample.holds_numbers(at) for at in search.free())
    flagged = has("failed", "censored") or not search.outcomes_shown().isdisjoint(("unfailed", "no"))
    coded = not has("time") and any({"yes", "no"} == set(sample.meanings(at)) for at in search.free())
    return "life_table" if not dates and (flagged or coded or (measured and has("type"))) else "event_log"


def _find_start_of_runs(search: ColumnSearch) -> None:
    """Rows of which only some have a failure's date are lives, if all have a date that lies well before."""
    sample, failed_at = search.sample, search.guessed("failed_at")
    if (
        failed_at is None
        or search.has("installed", "type")
        or len(sample.texts(failed_at)) == len(sample.rows)
    ):
        return

    def starts_lives(at: int) -> bool:
        if not sample.holds_spelled_dates(at) or headers.is_only_foreseen(search.header[at]):
            return False
        lives = [
            end - start
            for start, end in zip(sample.days(at), sample.days(failed_at), strict=True)
            if start and end
        ]
        return bool(lives) and min(lives) >= 0 and median(lives) > _SHORTEST_RUN

    search.find_only("installed", starts_lives)


def _has_ages_and_dates_only_failures(search: ColumnSearch) -> bool:
    """A life table may note when each failure came. Its survivors then have an age, and no date."""
    at, sample = search.guessed("failed_at"), search.sample
    if at is None or search.has("time") or len(sample.texts(at)) == len(sample.rows):
        return False
    aged = search.has("age") or search.best(headers.LIFE_TABLE_AGES, sample.holds_numbers) is not None
    return aged and not search.outcomes_shown().isdisjoint(("no", "unfailed"))


def _says_outcome(search: ColumnSearch, kind: FileKind, implied: Meaning | None) -> bool:
    others = (
        ("failed_at",) if kind == "event_log" else ("failed_at", "mode", "found", "failures", "last_good")
    )
    if implied or search.has(*OUTCOMES, *others):
        return True
    if any(
        text.endswith(("+", "*")) for at in search.columns.get("age", ()) for text in search.sample.texts(at)
    ):
        return kind == "life_table"
    # With words that are all unknown, the column is still the one to report on.
    search.find("failed", HEADERS["failed"], lambda _: kind != "event_log")
    search.find("censored", HEADERS["censored"], lambda _: kind != "event_log")
    search.find("type", headers.REMOVAL_REASONS)
    search.find("type", HEADERS["type"], lambda at: search.keys[at] not in headers.STATUSES)
    return search.has(*OUTCOMES)


def _complete_dated_lives(search: ColumnSearch, kind: FileKind) -> None:
    sample = search.sample
    if kind == "register":
        search.find("part", headers.REGISTER_PARTS)
    else:
        _find_life_dates(search)
        _find_last_dates(search)
        find_count(search)
    search.drop_unless("last_good", sample.may_hold_dates)
    search.find_serial()
    _find_moving_serial(search)


def _find_moving_serial(search: ColumnSearch) -> None:
    """With no other asset, a serial number may be one's. If it moves from place to place, it is a unit's."""
    cells = search.sample.cells
    at = search.guessed("asset") if search.has("asset") else next(iter(search.serials()), None)
    if at is None or not SERIAL.search(spaced(search.header[at])) or search.has("serial", "position"):
        return
    places = [one for one, name in enumerate(search.keys) if _PLACE.search(name) and one != at]
    if any(len({*zip(cells(at), cells(place), strict=True)}) > len({*cells(at)}) for place in places):
        search.columns["serial"] = (at,)


def _find_last_dates(search: ColumnSearch) -> None:
    """Under any header: the one date that can end each life, or the day until which survivors were seen."""
    sample = search.sample

    def may_end(at: int) -> bool:
        return sample.holds_spelled_dates(at) and not headers.is_only_foreseen(search.header[at])

    def ends_with_failures(at: int) -> bool:
        days = (sample.days(at) for at in (at, *search.columns.get("failed_at", ())[:1]))
        return may_end(at) and all(len(set(row)) == 1 for row in zip(*days, strict=True) if row[-1])

    if not search.has("removed", "last_seen"):
        search.find_only("removed", ends_with_failures)
    if search.has("failed_at") and not search.has("removed", "last_seen"):
        search.find_only("last_seen", lambda at: may_end(at) and bool(_SEEN.search(search.keys[at])))


def _find_life_dates(search: ColumnSearch) -> None:
    """Takes `Start` and `End` as a life's dates, if a flag says how the life ended."""
    flagged = search.has("installed") or (search.has("failed", "censored") and not search.has("type"))
    if flagged or "unfailed" in search.outcomes_shown():
        for field, names in headers.LIFE_DATES.items():
            search.find(field, names, search.sample.holds_spelled_dates)


def _holds_terms(search: ColumnSearch, name: str) -> bool:
    has = search.has
    if has("installed", "age", "failed_at", "failed", "censored") or (has("asset") and has("time", "type")):
        return False
    named = {key for title in search.header for key in header_keys(title)}
    found = {term for term, names in TERM_HEADERS.items() if has(term) or named.intersection(names)}
    found -= {term for term in _EXACT_TERMS if term not in search.header and not has(term)}
    found -= {"counted_at", "price"} if has("asset", "time", "type") else {"counted_at"}
    counted = has("count") or any(_counts_stock(search, at) for at in search.free())
    counted &= not has("asset") and any(map(_STOREROOM.search, (name, *named)))
    return bool(found or counted) and (has("part") or not named.isdisjoint(headers.TERM_PARTS))


def _complete_terms(search: ColumnSearch) -> None:
    search.find("part", headers.TERM_PARTS)
    for term, names in TERM_HEADERS.items():
        if term == "counted_at":
            search.find(term, names, search.sample.may_hold_dates)
        elif term not in _EXACT_TERMS or term in search.header:
            search.find(term, names)
    search.find_only("on_hand", lambda at: "balance" in search.keys[at] and _counts_stock(search, at))
    search.find("on_hand", ("qty", "quantity", "count"), search.sample.holds_numbers)
    search.find_only("on_hand", lambda at: _counts_stock(search, at))


def _counts_stock(search: ColumnSearch, at: int) -> bool:
    words = spaced(search.header[at])
    return bool(_STOCK.search(words) and not _NOT_THE_STOCK.search(words)) and search.sample.holds_numbers(at)
