"""Lists the columns that were not used, and hints at what they may hold. `doubts` asks about the worst."""

import re
from collections.abc import Iterator

from wearplan_service.files.fields.clauses import is_only_upkeep
from wearplan_service.files.fields.header_row import listed
from wearplan_service.files.fields.headers import (
    GROUP_LIKE,
    HEADERS,
    LIFE_TABLE_AGES,
    dates_failure,
    header_keys,
    is_only_foreseen,
)
from wearplan_service.files.fields.layout import OUTCOMES, Layout
from wearplan_service.files.fields.running_ages import rising_series, runs_on
from wearplan_service.files.fields.sample import Sample
from wearplan_service.files.fields.statuses import work_status
from wearplan_service.files.fields.units import split_unit
from wearplan_service.files.fields.words import key, says_it_survived, spaced
from wearplan_service.files.findings import SheetResult
from wearplan_service.files.formats.cells import MAX_COLUMNS, quoted
from wearplan_service.files.questions import Question, column_is, does_not_matter

_Hints = Iterator[tuple[str, str | None]]
"""What a column may hold, each with the field that it would then be, the likeliest first."""

_IDENTIFIER = re.compile(r"(id|no|code|index|row)$")
_PART = re.compile(r"^(item|material|spare|stockcode|sku)")
_FREE_TEXT = re.compile(r"descr|text|summary|subject|title|comment|note|remark|problem|details|task")


def note_unused(result: SheetResult, layout: Layout, sample: Sample, read: set[int]) -> None:
    """`read` are the columns that filters and rules read."""
    unused = {at: name for at, name in layout.unused.items() if at not in read}
    if unused:
        result.assume(f"Not used: {listed(unused.values(), MAX_COLUMNS)}.")
    hints = _HINTS.get(layout.kind)
    for at, name in unused.items():
        for hint, field in hints(layout, sample, at) if hints and sample.texts(at) else ():
            if not field:
                result.assume(f"Check {quoted(name)}: {hint}.")
            elif field == "age" or field not in layout.columns:
                kind = '\nkind = "life_table"' * (field == "age" and layout.kind != "life_table")
                choices = {"it does": column_is(field, name) + kind} | does_not_matter(name)
                result.ask(Question(f"Check {quoted(name)}: {hint}.", choices))
            else:
                continue
            break


def free_text_column(layout: Layout, sample: Sample) -> int | None:
    """The unused column that best describes the work in words."""

    def promise(at: int) -> tuple[bool, float]:
        words = sum(len(re.findall(r"[^\W\d_]{2,}", text)) for text in sample.texts(at))
        return bool(_FREE_TEXT.search(key(layout.header[at]))), words / len(sample.rows)

    found = [
        at for at in layout.unused if sample.texts(at) and promise(at) >= (False, 2.5) and promise(at)[1]
    ]
    return max(found, key=promise, default=None)


def _hints_in_lives(layout: Layout, sample: Sample, at: int) -> _Hints:
    header, texts, columns = layout.header[at], sample.texts(at), layout.columns
    name = key(header)
    if GROUP_LIKE.search(name) and len(set(texts)) > 1:
        yield "it may tell unlike units apart, but they were planned together", "group"
    if "age" in columns and runs_on(sample, rising_series(sample, at, columns["age"][0]), columns["age"][0]):
        yield "it may name units whose ages run on, but each row was taken as a life of its own", "asset"
    if layout.kind == "dated_lives" and _moves_between_assets(layout, sample, at):
        yield "it may name units that were fitted again, but each life was taken to start new", "serial"
    if header_keys(header).intersection(LIFE_TABLE_AGES):
        used = quoted(layout.title("age")) if layout.kind == "life_table" else "the dates"
        yield f"it may hold the ages, but they were taken from {used}", "age"
    measure = split_unit(header)[1] or "(" in header or _IDENTIFIER.search(name) or GROUP_LIKE.search(name)
    numbers_rows = texts == [str(number) for number in range(1, len(texts) + 1)]
    if sample.holds_counts(at) and not measure and not numbers_rows and "failures" not in columns:
        yield "it may count the units in each row, but each row was taken as one", "count"
    if layout.kind == "dated_lives" and sample.holds_spelled_dates(at) and not is_only_foreseen(header):
        yield "it may say until when the survivors were watched", "last_seen"
    if any(map(says_it_survived, set(texts))) and columns.keys().isdisjoint(OUTCOMES):
        yield "it may say which units did not fail", "type"


def _hints_in_a_log(layout: Layout, sample: Sample, at: int) -> _Hints:
    header, texts = layout.header[at], sample.texts(at)
    name, statuses = key(header), list(map(work_status, texts))
    if "not_done" in statuses and 2 * statuses.count(None) < len(statuses):
        yield "it may say whether the work was done, but all was taken as done", "status"
    if sample.holds_spelled_dates(at) and (dates_failure(header) or re.search("report|occur|notif", name)):
        yield "it may date the failure, but lives were ended at the work's date", "failed_at"
    if header_keys(header).intersection(LIFE_TABLE_AGES) and layout.columns.keys() & {"failed", "censored"}:
        yield "it may hold the ages, but they were taken from the dates", "age"
    if _PART.search(name):
        yield "it may name the part", "part"
    if "part" not in layout.columns and at == free_text_column(layout, sample):
        yield "it may name the part in words. If so, add `rules`, which `wearplan init` proposes", None
    if upkeep := next(filter(is_only_upkeep, dict.fromkeys(texts)), None):
        yield f"work such as {quoted(upkeep)} may replace nothing. If so, leave it out with `rules`", None
    if name in HEADERS["order"]:
        yield "it was not taken as the order's number, so a corrected row will not be known again", "order"
    if name in HEADERS["mode"]:
        yield "it may give the failure mode, but it holds too many different texts", "mode"


def _moves_between_assets(layout: Layout, sample: Sample, at: int) -> bool:
    """Whether it numbers things of which a few come on several assets."""
    assets = (
        sample.cells(layout.columns["asset"][0]) if "asset" in layout.columns else range(len(sample.rows))
    )
    names = [name for name, _ in set(zip(sample.cells(at), assets, strict=True)) if name]
    numbered = re.search(r"\b(id|no|number|serial|s ?n)\b", spaced(layout.header[at]))
    return bool(numbered) and len(set(names)) < len(names) <= 4 * len(set(names))


_HINTS = {"event_log": _hints_in_a_log, "life_table": _hints_in_lives, "dated_lives": _hints_in_lives}
