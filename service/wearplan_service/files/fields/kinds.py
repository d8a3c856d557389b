"""Works out which kind of table a sheet is, and finds the columns that only that kind has."""

import re

from wearplan_service.errors import Refusal
from wearplan_service.files.fields import headers
from wearplan_service.files.fields.column_search import ColumnSearch
from wearplan_service.files.fields.header_row import column_of
from wearplan_service.files.fields.headers import HEADERS, TERM_HEADERS, header_keys
from wearplan_service.files.fields.layout import COUNTS, FIELDS, KIND_NAMES, OUTCOMES, Layout, Unclear
from wearplan_service.files.fields.sample import Sample
from wearplan_service.files.fields.words import Meaning
from wearplan_service.files.formats.cells import quoted
from wearplan_service.settings.files import FieldName, FileKind, FileSettings

_NEEDED: dict[FileKind, tuple[FieldName, ...]] = {
    "event_log": ("asset", "time"),
    "life_table": ("age",),
    "dated_lives": ("installed",),
    "register": ("asset",),
    "terms": ("part",),
}
# In a storeroom's export these headers mean something else, so they count only as the settings spell them.
_EXACT_TERMS = ("model", "family", "method", "policy", "shape", "scale", "risk", "renewals")
_STOREROOM = re.compile(r"spare|stock|store|inventory", re.IGNORECASE)
_NOT_WHEN_IT_HAPPENED = re.compile(r"next|due|sched|plan|target|purchas|warrant|expir|manufact|acqui")


def find_layout(
    name: str, header: list[str], sample: Sample, options: FileSettings, *, metered: bool
) -> Layout:
    """`name` is the sheet's or the file's, and `metered` says whether any part ages by a meter."""
    search = ColumnSearch(header, sample, options)
    search.find_usual()
    kind = _guess_kind(search, name) if options.kind is None or options.kind == "ignore" else options.kind
    for field in (*options.columns, *options.constants):
        if field not in FIELDS[kind] and search.has(field):
            raise Refusal(f"the settings give `{field}`, which {KIND_NAMES[kind]} does not have; set `kind`")
    search.columns = {field: at for field, at in search.columns.items() if field in FIELDS[kind]}

    implied = None
    if kind == "event_log":
        implied = _complete_event_log(search, metered)
    elif kind == "life_table":
        implied = _complete_life_table(search)
    elif kind == "terms":
        _complete_terms(search)
    else:
        _complete_dated_lives(search, kind)

    lacking = [field for field in _NEEDED[kind] if not search.has(field)]
    if kind not in ("register", "terms") and not _says_outcome(search, kind, implied):
        lacking.append("type" if kind == "event_log" else "failed")
    columns = {field: search.columns[field] for field in FIELDS[kind] if field in search.columns}
    for field in columns:
        if (at := search.guessed(field)) is not None:
            column_of(header, header[at], field)  # refuses a header that two columns have
    return Layout(kind, header, columns, None if search.has(*OUTCOMES) else implied, tuple(lacking))


def _guess_kind(search: ColumnSearch, name: str) -> FileKind:
    has, sample = search.has, search.sample
    if _holds_terms(search, name):
        return "terms"
    if not has("installed", "time", "failed_at") and has(*OUTCOMES):
        _find_life_dates(search)
    time = search.guessed("time")
    if has("installed") and time is not None and "inspect" in search.keys[time] and not has("last_seen"):
        search.move("time", "last_seen")
    if has("installed") and has("time") and not has("removed", "failed_at") and has(*OUTCOMES):
        date = quoted(search.header[search.columns["time"][0]]) if "time" in search.columns else "the time"
        raise Unclear(
            f"cannot tell whether {date} ends each unit's life or dates an event; "
            'name it in `columns.removed`, or set `kind = "event_log"`',
            'kind = "event_log"',
        )
    if has("installed"):
        if has(*OUTCOMES) and not has("removed", "failed_at", "age"):
            _find_life_dates(search)
        if has("failed_at") or (has("removed", "last_seen") and has(*OUTCOMES, "found", "mode")):
            return "dated_lives"
        said = {
            one for field in OUTCOMES for at in search.columns.get(field, ()) for one in sample.meanings(at)
        }
        if not has("failed", "censored") and "failed" not in said:
            return "register"
    elif has("time", "failed_at") and (has("asset") or not has("age")):
        return "event_log"
    dates = list(filter(sample.holds_spelled_dates, search.free()))
    if has("asset") and not has("age", "installed") and dates:
        if len(dates) == 1 and not _NOT_WHEN_IT_HAPPENED.search(search.keys[dates[0]]):
            search.find("time", [search.keys[dates[0]]])
        return "event_log"
    aged = search.best(headers.LIFE_TABLE_AGES, sample.holds_numbers) is not None or _interval(search)
    if aged or has("age") or (has("meter") and has(*OUTCOMES, "mode", "found")):
        return "life_table"
    if has("installed"):
        return "dated_lives"
    if has("asset") and has("part") and not has(*OUTCOMES):
        return "register"
    return "life_table" if has("failed", "censored") and not dates else "event_log"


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
    search.find("type", HEADERS["type"], lambda at: search.keys[at] not in headers.STATUSES)
    return search.has(*OUTCOMES)


def _complete_event_log(search: ColumnSearch, metered: bool) -> Meaning | None:
    """Returns what every row means, if a header implies it."""
    sample = search.sample
    # `ID` stands in for a missing asset column, unless it differs in every row.
    at = search.guessed("asset")
    if (
        at is not None
        and search.keys[at] in HEADERS["id"]
        and len(set(texts := sample.texts(at))) == len(texts)
    ):
        search.move("asset", "id")
    if (at := search.guessed("time")) is not None and not any(":" in text for text in sample.texts(at)):
        clock = search.best(("time", "eventtime", "timeofday"), sample.holds_clocks)
        search.columns["time"] += () if clock is None else (clock,)
    if metered:
        search.find("meter", ("hours", "hrs"))
    search.find("status", headers.STATUSES)
    search.find("status", headers.DONE_FLAGS, sample.holds_flags)
    if (at := search.guessed("last_good")) is not None and not sample.may_hold_dates(at):
        del search.columns["last_good"]
    if (at := search.guessed("version")) is not None and not search.has("id", "order"):
        del search.columns["version"]
    _drop_assets_own_serial(search)
    if not search.has("time") and "failed_at" in search.columns:
        search.move("failed_at", "time")
        return "failed"
    return "running" if search.has("meter") and not search.has("part", "failed_at") else None


def _complete_life_table(search: ColumnSearch) -> Meaning | None:
    """Returns what every row means, if a header implies it."""
    sample = search.sample
    for field in ("entry", "last_good"):
        if (at := search.guessed(field)) is not None and not sample.holds_numbers(at):
            del search.columns[field]
    if (pair := _interval(search)) and not search.has("age"):
        # Beside a plain outcome, the first age is where watching began, as in R's Surv(start, stop, event).
        said = {
            one for field in OUTCOMES for at in search.columns.get(field, ()) for one in sample.meanings(at)
        }
        watched = (
            said
            and "found" not in said
            and search.keys[pair[0]].startswith(("start", "tstart", "entry", "time"))
        )
        search.find("entry" if watched else "last_good", [search.keys[pair[0]]])
        search.columns["age"] = (pair[1],)
    search.find("age", headers.LIFE_TABLE_AGES, sample.holds_numbers)
    search.find("asset", headers.LIFE_TABLE_ASSETS)

    _find_counts(search)

    aged = {name for at in search.columns.get("age", ()) for name in header_keys(search.header[at])}
    alone = not search.has("failures", "mode", "found", "last_good")
    return "failed" if alone and aged.intersection(headers.FAILURE_AGES) else None


def _find_counts(search: ColumnSearch) -> None:
    """A row may count its units, or count its failures and its survivors in place of a flag."""
    sample, before = search.sample, dict(search.columns)
    for flag in ("failed", "censored"):
        if search.guessed(flag) is not None:
            del search.columns[flag]
    if not search.has(*OUTCOMES):
        search.find("failures", (*HEADERS["failures"], *HEADERS["failed"]), sample.holds_numbers)
    if search.has("failures"):
        search.find("survivors", (*HEADERS["survivors"], *HEADERS["censored"]), sample.holds_numbers)
        search.find("inspected", HEADERS["inspected"], sample.holds_numbers)
        # `Failed` alone is a flag, and so is `Failed` beside `Censored` if both hold only 0 and 1.
        at, counts = (
            search.guessed("failures"),
            [search.columns[name][0] for name in COUNTS if name in search.columns],
        )
        flagged = at is not None and search.keys[at] in HEADERS["failed"]
        if not flagged or (len(counts) > 1 and any(map(sample.holds_counts, counts))):
            return
    search.columns = before
    search.find("count", HEADERS["failures"], sample.holds_counts)
    search.find("count", ("number", "num", "units", "events", "items", "cases"), sample.holds_tallies)


def _complete_dated_lives(search: ColumnSearch, kind: FileKind) -> None:
    if kind == "register":
        search.find("part", headers.REGISTER_PARTS)
    else:
        _find_life_dates(search)
    if (at := search.guessed("last_good")) is not None and not search.sample.may_hold_dates(at):
        del search.columns["last_good"]
    _drop_assets_own_serial(search)


def _find_life_dates(search: ColumnSearch) -> None:
    """Takes `Start` and `End` as a life's dates, if a flag says how the life ended."""
    outcomes = (at for field in OUTCOMES for at in search.columns.get(field, ()))
    flagged = search.has("installed") or (search.has("failed", "censored") and not search.has("type"))
    if flagged or any("unfailed" in search.sample.meanings(at) for at in outcomes):
        for field, names in headers.LIFE_DATES.items():
            search.find(field, names, search.sample.holds_spelled_dates)


def _drop_assets_own_serial(search: ColumnSearch) -> None:
    """A serial number that always comes with one asset is the asset's, and names no unit of a part."""
    serial, asset = search.guessed("serial"), search.columns.get("asset")
    if serial is None or search.header[serial] == "serial":
        return
    if not asset or search.sample.pairs_one_to_one(serial, asset[0]):
        del search.columns["serial"]


def _interval(search: ColumnSearch) -> tuple[int, int] | None:
    """The columns of two ages that bound each row, such as `Start` and `End`."""
    named = {name: at for at, title in enumerate(search.header) for name in header_keys(title)}
    for first, second in headers.INTERVALS:
        if first in named and second in named:
            pair = named[first], named[second]
            if pair[1] in search.free() and all(map(search.sample.holds_numbers, pair)):
                return pair
    return None


def _holds_terms(search: ColumnSearch, name: str) -> bool:
    has = search.has
    if has("installed", "age", "failed_at", "failed", "censored") or (has("asset") and has("time", "type")):
        return False
    named = {key for title in search.header for key in header_keys(title)}
    found = {term for term, names in TERM_HEADERS.items() if has(term) or named.intersection(names)}
    found -= {term for term in _EXACT_TERMS if term not in search.header and not has(term)}
    found -= {"counted_at", "price"} if has("asset", "time", "type") else {"counted_at"}
    counted = has("count") and not has("asset", "type") and bool(_STOREROOM.search(name))
    return bool(found or counted) and (has("part") or not named.isdisjoint(headers.TERM_PARTS))


def _complete_terms(search: ColumnSearch) -> None:
    search.find("part", headers.TERM_PARTS)
    for term, names in TERM_HEADERS.items():
        if term == "counted_at":
            search.find(term, names, search.sample.may_hold_dates)
        elif term not in _EXACT_TERMS or term in search.header:
            search.find(term, names)
    search.find("on_hand", ("qty", "quantity", "count"), search.sample.holds_numbers)
