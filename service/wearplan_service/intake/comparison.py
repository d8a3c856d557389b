"""Compares a file's events with those that are held already, for this month's export repeats last month's."""

from collections import defaultdict
from collections.abc import Collection, Mapping, Set
from dataclasses import dataclass, field
from typing import NamedTuple

from wearplan_service.compat.first_release import as_first_released
from wearplan_service.files.records.order_ids import possible_orders
from wearplan_service.intake.contents import Contents, is_digest
from wearplan_service.messages.events import Event, Position
from wearplan_service.times import DAY

_JOBS = {"failed", "replaced"}
_LARGEST_CORRECTION = 45 * DAY


class Change(NamedTuple):
    held: Event
    given: list[Event]
    """What takes its place: its new content, and any new events of the same row."""


@dataclass
class Comparison:
    new: list[Event] = field(default_factory=list)
    repeated: list[str] = field(default_factory=list)
    """The ids under which they are held."""
    reread: list[Change] = field(default_factory=list)
    """The row is as it was, but more of it is read, or it is read better. These need no consent."""
    changed: list[Change] = field(default_factory=list)
    missing: list[Event] = field(default_factory=list)
    is_same_log: bool = False
    """Whether the held events that have no ids are an earlier export of the same log."""

    def apply(self, held: dict[str, Event], *, change: bool, retract: bool) -> list[str]:
        """Makes `held` agree with the file, and returns the ids that stand for the file's rows."""
        changes = [*self.reread, *self.changed * change]
        for event in (*(one.held for one in changes), *self.missing * retract):
            held.pop(event.id, None)
        given = [*self.new, *(event for one in changes for event in one.given)]
        held.update((event.id, event) for event in given)
        held_back = [one.held.id for one in self.changed * (not change)]
        return [*self.repeated, *held_back, *(event.id for event in given)]


def compare(
    contents: Contents, held: Mapping[str, Event], *, spared: Set[str] = frozenset(), by_date: bool = True
) -> Comparison:
    """The ids in `spared` are another file's. With `by_date`, a row may correct an event that is near it."""
    events, result = contents.events, Comparison()
    ids, assets = {event.id for event in events}, {event.position.asset for event in events}
    assets.update(asset for asset, _ in contents.undone_jobs)
    orders = {*contents.other_orders, *(ids if contents.numbered else ())}
    # The held events that could be this file's rows, though no row has their id.
    unclaimed = {
        name: held[name]
        for name in sorted(held.keys() - ids - spared)
        if (held[name].position.asset in assets if is_digest(name) else orders & possible_orders(name))
    }
    matches = _claim_by_content(contents, held, unclaimed)
    outdated = set(contents.outdated)
    for event in events:
        if (old := held.get(event.id) or matches.get(event.id)) is None:
            result.new.append(event)
        elif old == event or old.digest == event.digest:
            result.repeated.append(old.id)
        else:
            is_reread = old.id in outdated or _is_same_row_read_further(old, event)
            (result.reread if is_reread else result.changed).append(Change(old, [event._replace(id=old.id)]))
    for name in sorted(outdated & held.keys() - ids - {event.id for event in matches.values()}):
        result.reread.append(Change(held[name], []))
        unclaimed.pop(name, None)

    result.missing = _no_longer_there(contents, unclaimed.values(), orders)
    result.is_same_log = _is_same_log(events, held, matches)
    _pair_corrections(result, contents, orders, by_date=by_date and result.is_same_log)
    return result


def _claim_by_content(
    contents: Contents, held: Mapping[str, Event], unclaimed: dict[str, Event]
) -> dict[str, Event]:
    """The held event of each row whose id is not held. These are taken out of `unclaimed`."""
    sheets = [sheet for sheet in contents.sheets if unclaimed and not sheet.exact]
    unmatched = [event for sheet in sheets for event in sheet.events if event.id not in held]
    by_job: dict[tuple[float, str, str], list[Event]] = defaultdict(list)
    for old in unclaimed.values():
        by_job[old.time, old.type, old.position.asset].append(old)

    matches = {}
    # More of a row may be read today than when it was sent, such as its part or its meter.
    for fits in (_is_alike, _is_same_row_read_further):
        for event in unmatched:
            for old in by_job.get((event.time, event.type, event.position.asset), ()):
                if event.id not in matches and old.id in unclaimed and fits(old, event):
                    matches[event.id] = unclaimed.pop(old.id)
    return matches


def _is_alike(old: Event, new: Event) -> bool:
    return as_first_released(old).digest == as_first_released(new).digest


def _is_same_row_read_further(old: Event, new: Event) -> bool:
    """Whether all that the old event says, the new one says too."""
    unnamed = old.position.names_no_part and old.position.asset == new.position.asset
    placed = old.position == new.position or (unnamed and old.position.name in ("", new.position.name))
    details = all(getattr(new, name) == value for name, value in old.details.items() if name != "version")
    same_row = bool(is_digest(old.id)) or _is_alike(old, new)
    return (old.time, old.type) == (new.time, new.type) and placed and details and same_row


def _is_same_log(events: list[Event], held: Mapping[str, Event], matches: Mapping[str, Event]) -> bool:
    """A few events that were recorded by hand may equal rows too, but not most rows up to the last."""
    olds = (held.get(event.id) or matches.get(event.id) for event in events)
    times = [old.time for old in olds if old and is_digest(old.id)]
    last = max(times, default=0)
    return len(times) > max(1, sum(event.time <= last for event in events) / 2)


def _no_longer_there(contents: Contents, unclaimed: Collection[Event], orders: set[str]) -> list[Event]:
    """Those of the file's own work orders, done or not, and those with no id that it would have held."""
    undone = set(contents.undone_jobs)
    gone = {event for event in unclaimed if not orders.isdisjoint(possible_orders(event.id))}
    gone.update(
        old for old in unclaimed if old.type != "installed" and (old.position.asset, old.time) in undone
    )
    for sheet in contents.sheets if unclaimed else ():
        if not (events := [event for event in sheet.events if not sheet.has_ids or is_digest(event.id)]):
            continue
        first, last = min(event.time for event in events), max(event.time for event in events)
        assets, parts = {event.position.asset for event in events}, {event.position.part for event in events}
        # A log of failures alone says nothing of planned work, and last month's sightings remain true.
        types: set[str] = {event.type for event in events if event.type != "running" or sheet.is_log}
        types |= _JOBS if len(types) > 1 and types & _JOBS and sheet.is_log else set()
        gone.update(
            event
            for event in unclaimed
            if first <= event.time <= last and event.type in types
            if event.position.asset in assets and event.position.part in parts
        )
    return sorted(gone, key=lambda event: (event.time, event.id))


def _pair_corrections(result: Comparison, contents: Contents, orders: set[str], *, by_date: bool) -> None:
    """A new work order beside an event that has gone is that event corrected, and waits like any change."""
    gone: dict[Position, list[Event]] = defaultdict(list)
    for old in result.missing:
        gone[old.position].append(old)
    new = {event.id: event for event in result.new}
    for event in result.new if gone else ():
        near = [
            old
            for old in gone.get(event.position, ())
            if not is_digest(event.id) and old.type == event.type
            if (by_date and abs(old.time - event.time) <= _LARGEST_CORRECTION)
            or possible_orders(event.id) & possible_orders(old.id) & orders
        ]
        if near:
            old = min(near, key=lambda old: abs(old.time - event.time))
            gone[event.position].remove(old)
            result.changed.append(Change(old, [new.pop(event.id)]))
    result.missing = [old for events in gone.values() for old in events]

    # The other events of a changed row wait with it.
    waiting = {change.given[0].id: change for change in result.changed}
    for row in (row for sheet in contents.sheets for row in sheet.rows if waiting and len(row) > 1):
        if change := next((waiting[event.id] for event in row if event.id in waiting), None):
            change.given.extend(new.pop(event.id) for event in row if event.id in new)
    result.new = list(new.values())
