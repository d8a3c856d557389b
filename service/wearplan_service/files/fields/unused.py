"""Lists the columns that were not used, and speaks up for those that look as if they matter."""

import re
from collections.abc import Iterator

from wearplan_service.files.fields.header_row import listed
from wearplan_service.files.fields.headers import COMPLETION_DATES, GROUP_LIKE, LIFE_TABLE_AGES, header_keys
from wearplan_service.files.fields.layout import Layout
from wearplan_service.files.fields.sample import Sample
from wearplan_service.files.fields.statuses import work_status
from wearplan_service.files.fields.units import split_unit
from wearplan_service.files.fields.words import key
from wearplan_service.files.formats.cells import MAX_COLUMNS, quoted

_IDENTIFIER = re.compile(r"(id|no|code|index|row)$")
_PART = re.compile(r"^(item|material|spare|stockcode|sku)")
_FREE_TEXT = re.compile(r"descr|text|summary|subject|title|comment|note|remark|problem|details|task")


def about_unused(layout: Layout, sample: Sample, read: set[int]) -> Iterator[str]:
    """`read` are the columns that filters and rules read."""
    unused = {at: name for at, name in layout.unused.items() if at not in read}
    if unused:
        yield f"Not used: {listed(unused.values(), MAX_COLUMNS)}."
    for at, name in unused.items():
        if sample.texts(at) and (remark := _why_it_may_matter(layout, sample, at)):
            yield f"Check {quoted(name)}: {remark}."


def free_text_column(layout: Layout, sample: Sample) -> int | None:
    """The unused column that best describes the work in words."""

    def promise(at: int) -> tuple[bool, float]:
        words = sum(len(re.findall(r"[^\W\d_]{2,}", text)) for text in sample.texts(at))
        return bool(_FREE_TEXT.search(key(layout.header[at]))), words / len(sample.rows)

    found = [
        at for at in layout.unused if sample.texts(at) and promise(at) >= (False, 2.5) and promise(at)[1]
    ]
    return max(found, key=promise, default=None)


def _why_it_may_matter(layout: Layout, sample: Sample, at: int) -> str | None:
    header, kind, lacks = layout.header[at], layout.kind, layout.columns.keys().isdisjoint
    name, texts = key(header), sample.texts(at)
    varies = len(set(texts)) > 1

    def setting(field: str) -> str:
        return f"If so, set `columns.{field} = {quoted(header)}`"

    if kind in ("life_table", "dated_lives"):
        counts = sample.holds_counts(at) and not _IDENTIFIER.search(name) and not split_unit(header)[1]
        numbers_rows = texts == [str(number) for number in range(1, len(texts) + 1)]
        if counts and lacks(("count", "failures")) and not numbers_rows and not GROUP_LIKE.search(name):
            return f"it may count the units in each row, but each row was taken as one. {setting('count')}"
        if varies and GROUP_LIKE.search(name) and lacks(("group",)):
            return f"it may tell unlike units apart, but they were planned together. {setting('group')}"
    if kind in ("life_table", "dated_lives") and header_keys(header).intersection(LIFE_TABLE_AGES):
        used = quoted(layout.title("age")) if kind == "life_table" else "the dates"
        cure = setting("age") + ' and `kind = "life_table"`' * (kind != "life_table")
        return f"it may hold the ages, but they were taken from {used}. {cure}"
    if kind == "event_log":
        statuses = list(map(work_status, texts))
        if lacks(("status",)) and "not_done" in statuses and 2 * statuses.count(None) < len(statuses):
            return f"it may say whether the work was done, but all was taken as done. {setting('status')}"
        dated = sample.holds_spelled_dates(at)
        if dated and re.search("fail|break|malf|fault", name) and lacks(("failed_at",)):
            return f"it may date the failure, but lives were ended at the work's date. {setting('failed_at')}"
        if lacks(("status",)) and name in COMPLETION_DATES and len(texts) < len(sample.rows):
            return f"where it is empty the work may not be done, but it was counted. {setting('time')}"
        if lacks(("part",)) and _PART.search(name):
            return f"it may name the part. {setting('part')}"
        if lacks(("part",)) and at == free_text_column(layout, sample):
            return "it may name the part in words. If so, add `rules`, which `wearplan init` proposes"
    if kind != "terms" and varies and lacks(("position",)) and name in ("side", "wheel", "axle", "end"):
        return f"it may tell apart several of one part on an asset. {setting('position')}"
    return None
