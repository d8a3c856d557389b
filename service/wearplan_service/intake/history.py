"""Works out what a series of imports comes to: what a fresh load of the files that stand would give."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from itertools import groupby
from operator import attrgetter

from wearplan_service.intake.comparison import compare
from wearplan_service.intake.contents import Contents, Found, Terms
from wearplan_service.intake.series import Series
from wearplan_service.messages.events import Event
from wearplan_service.store.state.imports import StoredImport


@dataclass
class Record:
    """The events and the terms that the imports stand for, with what they found in the store."""

    events: dict[str, Event] = field(default_factory=dict)
    terms: Terms = field(default_factory=dict)
    found: set[str] = field(default_factory=set)
    """The ids of the events that came another way."""
    adopted: set[str] = field(default_factory=set)
    exact: set[str] = field(default_factory=set)
    """The ids of the events that are to be stored letter for letter."""


def record_of(
    series: Series, contents_of: Callable[[StoredImport], Contents], found_by: Callable[[StoredImport], Found]
) -> Record:
    record, standing, replaced = Record(), set[str](), set[str]()
    for _, together in groupby(series.heads, attrgetter("batch")):
        files = []
        for head in together:
            found, end = found_by(head), series.ends[head.id]
            _add_found(record, found)
            if head.id not in series.undone:
                record.adopted.update(found.adopted)
                adopted = (record.events.get(name) for name in found.adopted)
                replaced.update(event.id for event in adopted if event and event.time >= end)
            if end > -math.inf:
                contents = contents_of(head)
                files.append((head, contents if end == math.inf else contents.before(end)))
        # Of files that were sent together, none takes back what another holds.
        spared = {event.id for _, contents in files if len(files) > 1 for event in contents.events}
        for head, contents in files:
            standing.update(_add_file(record, head, contents, spared))
    for name in replaced - standing:
        record.events.pop(name, None)
    record.terms = _under_the_events_names(record)
    return record


def _add_found(record: Record, found: Found) -> None:
    record.events.update((event.id, event) for (event,) in found.events)
    record.found.update(event.id for (event,) in found.events)
    _add_terms(record.terms, found.terms)


def _add_file(record: Record, head: StoredImport, contents: Contents, spared: set[str]) -> list[str]:
    """Returns the ids that stand for its rows."""
    _add_terms(record.terms, contents.terms)
    record.exact.update(event.id for sheet in contents.sheets if sheet.exact for event in sheet.events)
    comparison = compare(contents, record.events, spared=spared, by_date=head.amend or not head.replaces)
    return comparison.apply(record.events, change=head.amend or bool(head.replaces), retract=head.retract)


def _add_terms(terms: Terms, more: Terms) -> None:
    for part, given in more.items():
        terms[part] = terms.pop(part, {}) | given


def _under_the_events_names(record: Record) -> Terms:
    """A storeroom list may have come before the log, and spell its parts in another letter case."""
    parts = {event.position.part for event in record.events.values()} if record.terms else set()
    spellings = {part.casefold(): part for part in sorted(parts)}
    terms: Terms = {}
    for name, given in record.terms.items():
        _add_terms(terms, {name if name in parts else spellings.setdefault(name.casefold(), name): given})
    return terms
