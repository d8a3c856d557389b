"""Works out what new events change at their positions, and commits it in one atomic step.

Events that are later than all others at a position are appended, which needs only the log's head. Any others
are replayed: the position's timeline is built without them and with them, and the difference is stored.
"""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from functools import cache, partial
from operator import attrgetter
from typing import NamedTuple

from wearplan.models.tally import Key
from wearplan_service.messages.events import Event, EventKey, Position, escaped
from wearplan_service.planning.ageing import Ageing, resolved
from wearplan_service.planning.assets import asset_timelines, bears_on_whole_asset
from wearplan_service.planning.excerpts import INDEXES, LONG, Index, index_of_each
from wearplan_service.planning.retractions import in_force
from wearplan_service.planning.statistics import TallyChanges
from wearplan_service.planning.timeline import RENEWALS, Timeline, Unit, build_timeline
from wearplan_service.settings import Settings
from wearplan_service.store.recording import fittings, tallies
from wearplan_service.store.recording.lines import Head, to_line, to_lines
from wearplan_service.store.recording.logs import Log, asset_range, index_key
from wearplan_service.store.server.connection import Store

_time = attrgetter("time")


def can_append(head: Head, events: Sequence[Event]) -> bool:
    """Whether these events only carry the timeline on, so that the log's head is enough to record them."""
    after = head.after
    if head.events and after is None:
        return False
    for event in events:
        if event.target or event.version:
            return False
        if after is not None and (event.time <= after or event.group not in (None, head.group)):
            return False
    return True


class _Change(NamedTuple):
    """What record.lua writes at one position."""

    transaction: int
    position: str
    old_head: bytes
    head: bytes
    """Empty if the position is no more."""
    lines: bytes
    rewrite: bool
    """Whether the lines take the place of the log's list, and are not added to it."""
    latest: float | None
    start: float | None
    """When the unit in service was new; or, if it ages by a meter, when its age was last measured."""
    touched: bool
    """Whether the unit has changed, so that the scheduler must look at it."""
    rows_from: int
    """Where its tally rows lie among the commit's, in bytes."""
    rows_to: int


class _IndexChange(NamedTuple):
    """What record.lua adds to one index of a long log, and takes out of it."""

    transaction: int
    key: str
    added: list[str | bytes]
    """Scores and lines by turns."""
    removed: list[bytes]


class _AssetCheck(NamedTuple):
    """A transaction that has read this range of the index of positions needs it to be unchanged."""

    transaction: int
    low: str
    high: str
    size: int


class _Part:
    """One part's share of a commit."""

    def __init__(self) -> None:
        self.series: set[Key] = set()
        self.changes: list[_Change] = []
        self.fittings: list[float] = []
        """For each job that is gained or lost: its transaction, its time, and 1 or -1."""


class Changes:
    """One commit's changes, in transactions. Each is written whole, or refused if what it read is stale."""

    def __init__(self, store: Store, settings: Settings) -> None:
        self._store = store
        self._settings = settings
        self._tally = TallyChanges()
        self._ageing_of = cache(partial(Ageing, settings))
        self._parts: dict[str, _Part] = defaultdict(_Part)
        self._added: list[Sequence[Event]] = []  # for each transaction
        self._index_changes: list[_IndexChange] = []
        self._asset_checks: list[_AssetCheck] = []
        self._whole_assets: dict[int, str | None] = {}  # for each that has one: the asset, if it is joint

    def append(self, position: Position, log: Log, events: Sequence[Event]) -> None:
        """For events that `can_append`."""
        self._added.append(events)
        ageing = self._ageing_of(position.part)
        if len(events) == 1 and log.head.unit and _renews(events[0], log.head.unit, ageing):
            self._renew(position, log, log.head.unit, events[0], ageing)
            return
        before = log.head.timeline
        after = build_timeline(events, ageing, before)
        head = Head.of(after, log.head.events + len(events), max(map(_time, events)))
        self._change(position, log, head, events, before, after)

    def replay(
        self,
        logs: Mapping[Position, Log],
        arrivals: Mapping[Position, Sequence[Event]],
        *,
        asset_size: int | None = None,
    ) -> None:
        """Builds the timelines of some of one asset's positions without the arrivals and with them.

        The logs are whole, or excerpts that hold all that the arrivals bear on. With `asset_size`, the
        transaction also depends on the asset having just that many positions.
        """
        added = {position: _new_to(log, arrivals.get(position, ())) for position, log in logs.items()}
        self._added.append([event for events in added.values() for event in events])
        counted = {position: log.counted for position, log in logs.items()}
        if not self._added[-1] and all(
            len(counted[position]) == len(logs[position].events) for position in logs
        ):
            return
        whole = {position: [*log.events, *added[position]] for position, log in logs.items()}
        if asset_size is not None:
            low, high = asset_range(next(iter(logs)).asset)
            self._asset_checks.append(_AssetCheck(len(self._added) - 1, low, high, asset_size))
            if sum(bool(log.raw_head) for log in logs.values()) == asset_size:
                self._note_whole_asset(whole)
        # An outdated version that comes again is counted twice here, which only makes its log seem longer.
        sizes = {position: log.head.events + len(added[position]) for position, log in logs.items()}
        self._rewrite(logs, whole, sizes, self._timelines(counted))

    def recount(self, logs: Mapping[Position, Log]) -> None:
        """Counts one asset's logs into statistics that are being rebuilt, and follows any new spelling."""
        whole: dict[Position, list[Event]] = {position: [] for position in logs}
        for log in logs.values():
            for event in log.events:
                whole.setdefault(resolved(event.position, self._settings), []).append(event)
        self._added.append(())
        self._note_whole_asset(whole)
        self._rewrite(logs, whole, {position: len(events) for position, events in whole.items()}, {})

    async def commit(self) -> tuple[set[EventKey], set[Position]]:
        """The keys of the ordinary events written, and the positions whose transactions were refused."""
        store, parts = self._store, self._parts
        request = {
            "parts": [
                {
                    "name": name,
                    "base": store.keys.of_part(name),
                    "series": tallies.series_fields(part.series),
                    "fittings": part.fittings,
                    **_in_columns(part.changes),
                }
                for name, part in parts.items()
            ],
            "period": fittings.PERIOD,
            "index_changes": [change._asdict() for change in self._index_changes],
            "asset_checks": [check._asdict() for check in self._asset_checks],
            "whole_assets": self._whole_assets,
        }
        refused = set(await store.run("recording/record", request, tallies.packed(self._tally.rows())))
        written = (events for number, events in enumerate(self._added) if number not in refused)
        changes = (change for part in parts.values() for change in part.changes) if refused else ()
        return (
            {event.key for events in written for event in events if not event.target},
            {Position.from_key(change.position) for change in changes if change.transaction in refused},
        )

    def _renew(self, position: Position, log: Log, unit: Unit, event: Event, ageing: Ageing) -> None:
        """What `_change` would do for the commonest event, in a third of the time: no timeline is built."""
        part, transaction, time = self._parts[position.part], len(self._added) - 1, event.time
        first_row = len(self._tally)
        self._tally.add_renewal(unit.at, event, unit.group, ageing)
        part.series |= self._tally.keys(first_row)
        part.fittings += transaction, time, 1
        change = _Change(
            transaction=transaction,
            position=log.key,
            old_head=log.raw_head,
            head=log.head.line_after_renewal(time),
            lines=to_line(event, position),
            rewrite=False,
            latest=time,
            start=time,
            touched=True,
            rows_from=first_row * tallies.ROW_BYTES,
            rows_to=len(self._tally) * tallies.ROW_BYTES,
        )
        part.changes.append(change)

    def _timelines(self, logs: Mapping[Position, list[Event]]) -> dict[Position, Timeline]:
        counted = {position: in_force(log) for position, log in logs.items()}
        return asset_timelines(counted, self._settings, self._ageing_of)

    def _note_whole_asset(self, logs: Mapping[Position, list[Event]]) -> None:
        joint = any(bears_on_whole_asset(event) for events in logs.values() for event in events)
        asset = resolved(next(iter(logs)), self._settings).asset
        self._whole_assets[len(self._added) - 1] = escaped(asset) if joint else None

    def _rewrite(
        self,
        logs: Mapping[Position, Log],
        events: Mapping[Position, list[Event]],
        sizes: Mapping[Position, int],
        before: Mapping[Position, Timeline],
    ) -> None:
        """Puts `events` in the place of those that were read. In a rebuild there is nothing `before`."""
        long = [position for position, size in sizes.items() if size >= LONG]
        indexes = index_of_each(events, long, self._settings) if long else {}
        for position, after in self._timelines(events).items():
            log = logs.get(position) or Log(position.key, b"", Head(), [])
            own, indexed = events[position], indexes.get(position, {})
            was_listed = log.events[: len(log.events) - len(log.indexed)]
            listed = [event for event in own if event not in indexed] if indexed else own
            rewrite = listed[: len(was_listed)] != was_listed
            if indexed or log.indexed:
                self._reindex(position, log, indexed)
            head = Head.of(after, sizes[position], _last_time(own))
            new = listed if rewrite else listed[len(was_listed) :]
            self._change(position, log, head, new, before.get(position), after, rewrite=rewrite)

    def _reindex(self, position: Position, log: Log, indexed: Mapping[Event, Index]) -> None:
        changes = {
            kind: _IndexChange(len(self._added) - 1, index_key(self._store, position, kind), [], [])
            for kind in INDEXES
        }
        for event, old in log.indexed.items():
            if indexed.get(event) != old.kind:
                changes[old.kind].removed.append(old.line)
        for event, kind in indexed.items():
            if event not in log.indexed or log.indexed[event].kind != kind:
                changes[kind].added.extend((repr(event.time), to_line(event, position)))
        self._index_changes += (change for change in changes.values() if change.added or change.removed)

    def _change(
        self,
        position: Position,
        log: Log,
        head: Head,
        listed: Sequence[Event],
        before: Timeline | None,
        after: Timeline,
        *,
        rewrite: bool = False,
    ) -> None:
        part, transaction = self._parts[position.part], len(self._added) - 1
        ageing, unit, lost = self._ageing_of(position.part), after.unit, before or Timeline()
        first_row = len(self._tally)
        self._tally.add_difference(lost, after, ageing, position.asset)
        part.series |= self._tally.keys(first_row)
        for time in set(after.fittings).difference(lost.fittings) if lost.fittings else after.fittings:
            part.fittings += transaction, time, 1
        for time in set(lost.fittings).difference(after.fittings) if lost.fittings else ():
            part.fittings += transaction, time, -1
        change = _Change(
            transaction=transaction,
            position=log.key,
            old_head=log.raw_head,
            head=head.line() if head.events else b"",
            lines=to_lines(listed, position),
            rewrite=rewrite,
            latest=after.latest,
            start=unit and (unit.at if ageing.meter else unit.at - unit.age * ageing.seconds),
            touched=before is None or _as_scheduled(after) != _as_scheduled(before),
            rows_from=first_row * tallies.ROW_BYTES,
            rows_to=len(self._tally) * tallies.ROW_BYTES,
        )
        part.changes.append(change)


def _as_scheduled(timeline: Timeline) -> object:
    """All of a timeline that its unit's due date depends on."""
    return timeline.unit, timeline.last_good, timeline.descriptions


def _renews(event: Event, unit: Unit, ageing: Ageing) -> bool:
    """Whether a later event simply ends a life that was watched from new, and starts another."""
    watched_from_new = unit.known and not unit.age and not unit.entry and unit.at >= ageing.began
    return watched_from_new and event.type in RENEWALS and not event.found and event.time <= ageing.cutoff


def _new_to(log: Log, arrivals: Iterable[Event]) -> list[Event]:
    """The same id and content from another source is a repeat: the first may have been stored without one."""

    def identity(event: Event) -> Event:
        return event._replace(source=None) if event.source and not event.target else event

    new = {identity(event): event for event in arrivals}
    for event in log.events if new else ():
        new.pop(identity(event), None)
    return list(new.values())


def _in_columns(changes: list[_Change]) -> dict[str, tuple[object, ...]]:
    """Lua decodes a few long arrays much faster than many short ones."""
    return dict(zip(_Change._fields, zip(*changes, strict=True), strict=True))


def _last_time(events: list[Event]) -> float | None:
    """None if a retraction or a version is here: what it bears on may yet come, and must then be checked."""
    if any(event.target or event.version for event in events):
        return None
    return max((event.time for event in events), default=None)
