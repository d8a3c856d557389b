"""Picks the unused columns that may set one unit apart from another, for `init` and the page to propose."""

import re
from collections import defaultdict

from wearplan_service.files.fields.layout import FIELDS, Layout
from wearplan_service.files.fields.sample import Sample
from wearplan_service.files.fields.words import spaced
from wearplan_service.messages.attributes import MAX_ATTRIBUTE_NAME

_MOST_PROPOSED = 10
_SIZE = re.compile(r"length|\blen\b|\barea\b|footage|länge|longueur|longitud|^size$")
# What a job cost, or how a life ended, is known only afterwards. It would seem to foretell the failure.
_NO_ATTRIBUTE = re.compile(
    r"cost|price|amount|labou?r|down ?time|duration|priority|status|fail|break|cause|reason|result|remov"
    r"|note|comment|remark|descr|technician|serial|\b(by|qty|id|no|number|order|wo|row|index)\b|id$"
)


def likely_size(layout: Layout, sample: Sample) -> str | None:
    if "size" in layout.columns or "size" not in FIELDS[layout.kind]:
        return None
    headed = (at for at, name in layout.unused.items() if _SIZE.search(spaced(name)))
    return next((layout.header[at] for at in headed if sample.texts(at) and sample.holds_numbers(at)), None)


def likely_attributes(layout: Layout, sample: Sample) -> list[str]:
    """The headers of columns that differ between positions, and mostly stay the same at each."""
    if "size" not in FIELDS[layout.kind]:
        return []
    size = likely_size(layout, sample)
    return [
        name
        for at, name in layout.unused.items()
        if name != size and len(name) <= MAX_ATTRIBUTE_NAME and not _NO_ATTRIBUTE.search(spaced(name))
        if _holds_a_measure_or_levels(sample, at)
        if layout.kind != "event_log" or _is_steady_at_each_position(layout, sample, at)
    ][:_MOST_PROPOSED]


def _holds_a_measure_or_levels(sample: Sample, at: int) -> bool:
    texts = sample.texts(at)
    if len(set(texts)) < 2 or sample.holds_spelled_dates(at):
        return False
    if sample.holds_numbers(at):
        return texts != [str(number) for number in range(1, len(texts) + 1)]
    return 0 < len(sample.levels(at)) <= len(texts) / 2


def _is_steady_at_each_position(layout: Layout, sample: Sample, at: int) -> bool:
    places = [sample.cells(place) for name in ("asset", "part") for place in layout.columns.get(name, ())]
    values: dict[tuple[str, ...], set[str]] = defaultdict(set)
    for cell, *place in zip(sample.cells(at), *places, strict=True):
        if cell:
            values[tuple(place)].add(cell)
    return sum(map(len, values.values())) <= 1.3 * len(values)
