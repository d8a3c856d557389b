"""Compares a file's events with those that a service holds, for this month's export repeats last month's."""

import re
from collections import defaultdict
from collections.abc import Collection
from dataclasses import dataclass, field
from typing import NamedTuple

from wearplan_service.compat.first_release import as_first_released, outdated_digests
from wearplan_service.files.findings import SheetResult
from wearplan_service.files.reader import Records
from wearplan_service.files.records.order_ids import possible_orders
from wearplan_service.intake.adoption import adopt_spellings
from wearplan_service.intake.stored import Stored, retraction
from wearplan_service.messages.events import Event, Position
from wearplan_service.times import DAY, to_moment

_is_digest = re.compile("[0-9a-f]{20}").fullmatch
_JOBS = {"failed", "replaced"}
_LARGEST_CORRECTION = 45 * DAY


class Change(NamedTuple):
    stored: Event
    given: Event | None
    """None if the file no longer has it."""
    amendments: list[Event]
    """Sending these makes the service agree with the file."""


@dataclass
class Comparison:
    new: list[Event] = field(default_factory=list)
    repeated: int = 0
    reread: list[Change] = field(default_factory=list)
    """The row is as it was, but more of it is read now, or it is read better. These need no consent."""
    changed: list[Change] = field(default_factory=list)
    missing: list[Change] = field(default_factory=list)

    def to_send(self, *, amend: bool, retract: bool) -> list[Event]:
        changes = (*self.reread, *self.changed * amend, *self.missing * retract)
        return self.new + [event for change in changes for event in change.amendments]


def wanted(records: Records) -> tuple[list[str], list[str]]:
    """The ids and the assets whose stored events `compare` needs."""
    ids = {event.id for event in records.events if not _is_digest(event.id)} | _order_numbers(records)
    assets = {event.position.asset for event in (*records.events, *records.log.outdated.values())}
    assets.update(asset for asset, _ in records.log.undone_jobs)
    return sorted(ids), sorted(assets - {""})


def compare(records: Records, stored_events: Collection[Event]) -> Comparison:
    """The events in `records` take on the stored spellings of their names."""
    if not stored_events:
        return Comparison(new=list(records.events))
    adopt_spellings(records, stored_events)
    stored, result, orders = Stored(stored_events), Comparison(), _order_numbers(records)
    # The stored events that could be this file's rows, though no row has their id.
    ids = {event.id for event in records.events}
    unclaimed = {
        event.id: event
        for event in stored.in_force.values()
        if event.id not in ids and not event.source
        if _is_digest(event.id) or not orders.isdisjoint(possible_orders(event.id))
    }
    matches = _claim_by_content(records, stored, unclaimed)
    outdated = outdated_digests(records.events, records.log.outdated.values(), records.settings.timezone)

    # A file that has its own versions and retractions, as an export does, says all that there is to say.
    managed = {
        event.target or event.id for event in records.events if event.version or event.source or event.target
    }
    for event in records.events:
        if event.target or event.id in managed:
            result.new.append(event)
        elif same := stored.in_force.get(event.id) or matches.get(event.id):
            _compare_one(result, stored, same, event, outdated)
        else:
            _compare_with_retracted(result, stored, event)

    for event in list(unclaimed.values()):
        if as_first_released(event).digest in outdated:
            result.reread.append(Change(event, None, stored.corrections([], [unclaimed.pop(event.id).id])))
    gone = _no_longer_there(records, unclaimed.values(), orders)
    result.missing = [Change(event, None, stored.corrections([], [event.id])) for event in gone]
    _pair_corrections(result, records)
    return result


def blind_retractions(records: Records) -> list[Event]:
    """Where nothing can be compared: takes back whatever wearplan 0.1 may have sent for these rows."""
    ids = {event.id for event in records.events} if records.log.outdated else set()
    return [retraction(digest, 0) for digest in records.log.outdated if digest not in ids]


def _claim_by_content(
    records: Records, stored: Stored, unclaimed: dict[str, Event]
) -> dict[str, Event | None]:
    """The stored event of each row whose id is not stored. These are taken out of `unclaimed`."""
    by_content = {as_first_released(event).digest: event.id for event in unclaimed.values()}
    by_job: dict[tuple[float, str, str], list[str]] = defaultdict(list)
    for event in unclaimed.values():
        if _is_digest(event.id):
            by_job[event.time, event.type, event.position.asset].append(event.id)
    unmatched = [
        event
        for event in (records.events if unclaimed else ())
        if event.id not in stored.in_force and not records.log.origin(event).result.exact
    ]
    matches = {
        event.id: unclaimed.pop(by_content.get(as_first_released(event).digest, ""), None)
        for event in unmatched
    }
    # More of a row may be read now than when it was sent, such as its part or its meter.
    for event in unmatched:
        for candidate in (
            () if matches[event.id] else by_job.get((event.time, event.type, event.position.asset), ())
        ):
            if candidate in unclaimed and _says_less(unclaimed[candidate], event):
                matches[event.id] = unclaimed.pop(candidate)
                break
    return matches


def _compare_one(result: Comparison, stored: Stored, old: Event, new: Event, outdated: set[str]) -> None:
    if old.digest == new.digest:
        result.repeated += 1
        return
    change = Change(old, new, stored.corrections([new._replace(id=old.id)], []))
    same_row = _is_digest(old.id) or as_first_released(old).digest == as_first_released(new).digest
    reread = (same_row and _says_less(old, new)) or old.digest in outdated
    (result.reread if reread else result.changed).append(change)


def _says_less(old: Event, new: Event) -> bool:
    """Whether all that the old event says, the new one says too."""
    unnamed = old.position.names_no_part and old.position.asset == new.position.asset
    placed = old.position == new.position or (unnamed and old.position.name in ("", new.position.name))
    details = all(getattr(new, name) == value for name, value in old.details.items() if name != "version")
    return (old.time, old.type) == (new.time, new.type) and placed and details


def _compare_with_retracted(result: Comparison, stored: Stored, event: Event) -> None:
    """A row that `--amend` took back returns with the file. One that a person took back stays out."""
    if not (old := stored.newest.get(event.id)):
        result.new.append(event)
        return
    if stored.is_retracted_by_hand(old.id):
        result.repeated += 1
    else:
        result.reread.append(Change(old, event, stored.corrections([event], [])))


def _order_numbers(records: Records) -> set[str]:
    return records.log.order_numbers.union(*(sheet.undone for sheet in records.sheets)) - {""}


def _no_longer_there(records: Records, unclaimed: Collection[Event], orders: set[str]) -> list[Event]:
    """Those of the file's own work orders, done or not, and those with no id that it would have held."""
    by_sheet: dict[int, tuple[SheetResult, list[Event]]] = {}
    for event in records.events if unclaimed else ():
        sheet = records.log.origin(event).result
        if not event.target and (not sheet.has_ids or _is_digest(event.id)):
            by_sheet.setdefault(id(sheet), (sheet, []))[1].append(event)

    gone = {event for event in unclaimed if not orders.isdisjoint(possible_orders(event.id))}
    undone = records.log.undone_jobs
    gone.update(
        one for one in unclaimed if one.type != "installed" and (one.position.asset, one.time) in undone
    )
    for sheet, events in by_sheet.values():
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


def _pair_corrections(result: Comparison, records: Records) -> None:
    """A new work order beside an event that has gone is that event corrected, and waits like any change."""
    gone: dict[Position, list[Change]] = defaultdict(list)
    for change in result.missing:
        gone[change.stored.position].append(change)
    new = []
    for event in result.new:
        near = [
            change
            for change in gone.get(event.position, ())
            if not _is_digest(event.id) and change.stored.type == event.type
            if abs(change.stored.time - event.time) <= _LARGEST_CORRECTION
            or possible_orders(event.id) & possible_orders(change.stored.id) & records.log.order_numbers
        ]
        if near:
            old = min(near, key=lambda change: abs(change.stored.time - event.time))
            gone[event.position].remove(old)
            result.changed.append(Change(old.stored, event, [*old.amendments, event]))
        else:
            new.append(event)
    result.missing = [change for changes in gone.values() for change in changes]

    # The other events of a changed row wait with it.
    def row(event: Event) -> tuple[int, int]:
        origin = records.log.origin(event)
        return id(origin.result), origin.row

    waiting = {row(change.given): change for change in result.changed if change.given}
    result.new = []
    for event in new:
        (waiting[row(event)].amendments if waiting and row(event) in waiting else result.new).append(event)


def described(change: Change, records: Records) -> str:
    """One line for a person, with times in the service's zone."""

    def shown(event: Event) -> dict[str, object]:
        time = to_moment(event.time).astimezone(records.settings.timezone).replace(tzinfo=None)
        return event.as_message() | {"time": time.isoformat(" ", "seconds").removesuffix(" 00:00:00")}

    old = shown(change.stored)
    if not change.given:
        place = f"{old['part']} on {old['asset']}" if "part" in old else old["asset"]
        return f"{place}: {old['type']} on {old['time']} (id {old['id']})"
    new = shown(change.given)
    differences = [
        f"{name} was {old.get(name, 'empty')} and is now {new.get(name, 'empty')}"
        for name in old | new
        if name not in ("id", "version") and old.get(name) != new.get(name)
    ]
    return f"{records.log.origin(change.given)} (id {new['id']}): {'; '.join(differences)}"
