"""Works out what new events change at their positions, and commits it in one atomic step."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

from wearplan.tally import Key
from wearplan_service.messages.events import Event, EventKey, Position, escaped
from wearplan_service.planning.ageing import Ageing, resolved
from wearplan_service.planning.assets import asset_timelines, bears_on_whole_asset
from wearplan_service.planning.retractions import in_force
from wearplan_service.planning.statistics import TallyChanges
from wearplan_service.planning.timeline import Timeline, build_timeline
from wearplan_service.settings import Settings
from wearplan_service.store import tallies
from wearplan_service.store.connection import Store
from wearplan_service.store.lines import Head, to_lines
from wearplan_service.store.logs import NO_LOG, Log, asset_range


def can_append(head: Head, events: Sequence[Event]) -> bool:
    """Whether these events only carry the timeline on, so that the log's head is enough to record them."""
    if head.events and head.after is None:
        return False
    return not any(
        event.target
        or event.version
        or (head.after is not None and (event.time <= head.after or event.group not in (None, head.group)))
        for event in events
    )


class _Change(NamedTuple):
    """What record.lua writes at one position."""

    transaction: int
    position: str
    old_head: bytes
    head: bytes
    """Empty if the position is no more."""
    lines: bytes
    rewrite: bool
    """Whether the lines take the log's place, and are not added to it."""
    latest: float | None
    start: float | None
    touched: bool
    fitted: str
    unfitted: str
    rows_from: int
    rows_to: int


class _AssetCheck(NamedTuple):
    """A transaction that has read this range of the index of positions needs it to be unchanged."""

    transaction: int
    low: str
    high: str
    size: int


class Changes:
    """One commit's changes, in transactions. Each is written whole, or refused if what it read is stale."""

    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        self._ageing: dict[str, Ageing] = {}
        self._tally = TallyChanges()
        self._changes: dict[str, list[_Change]] = defaultdict(list)
        self._series: dict[str, set[Key]] = defaultdict(set)
        self._added: list[Sequence[Event]] = []  # for each transaction
        self._asset_checks: list[_AssetCheck] = []
        self._whole_assets: dict[int, str | None] = {}  # for each that has one: the asset, if it is joint

    def append(self, position: Position, log: Log, events: Sequence[Event]) -> None:
        """For events that `can_append`."""
        before = log.head.timeline
        after = build_timeline(events, self._ageing_of(position.part), before)
        head = Head.of(after, log.head.events + len(events), max(event.time for event in events))
        self._added.append(events)
        self._change(position, log, head, events, before, after)

    def replay(
        self,
        logs: Mapping[Position, Log],
        arrivals: Mapping[Position, Sequence[Event]],
        *,
        asset_size: int | None = None,
    ) -> None:
        """Builds the timelines of some of one asset's positions from their whole logs, with the arrivals.

        With `asset_size`, the transaction also depends on the asset having just that many positions.
        """
        added = {position: _new_to(log, arrivals.get(position, ())) for position, log in logs.items()}
        self._added.append([event for events in added.values() for event in events])
        if not self._added[-1]:
            return
        whole = {position: log.events + added[position] for position, log in logs.items()}
        if asset_size is not None:
            low, high = asset_range(next(iter(logs)).asset)
            self._asset_checks.append(_AssetCheck(len(self._added) - 1, low, high, asset_size))
            if sum(bool(log.raw_head) for log in logs.values()) == asset_size:
                self._note_whole_asset(whole)
        before = self._timelines({position: log.events for position, log in logs.items()})
        for position, after in self._timelines(whole).items():
            head = Head.of(after, len(whole[position]), _last_time(whole[position]))
            self._change(position, logs[position], head, added[position], before[position], after)

    def recount(self, logs: Mapping[Position, Log]) -> None:
        """Counts one asset's logs into statistics that are being rebuilt, and follows any new alias."""
        whole: dict[Position, list[Event]] = {position: [] for position in logs}
        for log in logs.values():
            for event in log.events:
                whole.setdefault(resolved(event.position, self._settings), []).append(event)
        self._added.append(())
        self._note_whole_asset(whole)
        for position, after in self._timelines(whole).items():
            log, events = logs.get(position, NO_LOG), whole[position]
            head = Head.of(after, len(events), _last_time(events))
            self._change(position, log, head, events if events != log.events else None, None, after)

    async def commit(self, store: Store) -> tuple[set[EventKey], set[int]]:
        """The keys of the ordinary events written, and the transactions that were refused."""
        request = {
            "parts": [
                {
                    "name": part,
                    "base": store.keys.of_part(part),
                    "series": tallies.series_fields(self._series[part]),
                    **_in_columns(changes),
                }
                for part, changes in self._changes.items()
            ],
            "asset_checks": [check._asdict() for check in self._asset_checks],
            "whole_assets": self._whole_assets,
        }
        refused = set(await store.run("record", request, tallies.packed(self._tally.rows())))
        written = (events for number, events in enumerate(self._added) if number not in refused)
        return {event.key for events in written for event in events if not event.target}, refused

    def _ageing_of(self, part: str) -> Ageing:
        if part not in self._ageing:
            self._ageing[part] = Ageing(self._settings, part)
        return self._ageing[part]

    def _timelines(self, logs: Mapping[Position, list[Event]]) -> dict[Position, Timeline]:
        return asset_timelines({position: in_force(log) for position, log in logs.items()}, self._settings)

    def _note_whole_asset(self, logs: Mapping[Position, list[Event]]) -> None:
        joint = any(bears_on_whole_asset(event) for events in logs.values() for event in events)
        self._whole_assets[len(self._added) - 1] = escaped(next(iter(logs)).asset) if joint else None

    def _change(
        self,
        position: Position,
        log: Log,
        head: Head,
        events: Sequence[Event] | None,
        before: Timeline | None,
        after: Timeline,
    ) -> None:
        """In a rebuild there is nothing `before`, and any `events` take the log's place."""
        ageing, unit, lost = self._ageing_of(position.part), after.unit, before or Timeline()
        first_row = len(self._tally)
        self._tally.add_difference(lost, after, ageing, position.asset)
        self._series[position.part] |= self._tally.keys(first_row)
        change = _Change(
            transaction=len(self._added) - 1,
            position=position.key,
            old_head=log.raw_head,
            head=head.line() if head.events else b"",
            lines=to_lines(events or (), position),
            rewrite=before is None and events is not None,
            latest=after.latest,
            start=unit and (unit.at if ageing.meter else unit.at - unit.age * ageing.seconds),
            touched=before is None or unit != before.unit,
            fitted=_times(after.fittings, but=lost.fittings),
            unfitted=_times(lost.fittings, but=after.fittings),
            rows_from=first_row * tallies.ROW_BYTES,
            rows_to=len(self._tally) * tallies.ROW_BYTES,
        )
        self._changes[position.part].append(change)


def _new_to(log: Log, arrivals: Iterable[Event]) -> list[Event]:
    """The same id and content from another source is a repeat: the first may have been stored without one."""

    def identity(event: Event) -> Event:
        return event._replace(source=None) if event.source and not event.target else event

    new = {identity(event): event for event in arrivals}
    for event in log.events if new else ():
        new.pop(identity(event), None)
    return list(new.values())


def _times(times: Sequence[float], but: Sequence[float]) -> str:
    return " ".join(map(repr, set(times).difference(but) if but else times))


def _in_columns(changes: list[_Change]) -> dict[str, tuple[object, ...]]:
    """Lua decodes a few long arrays much faster than many short ones."""
    return dict(zip(_Change._fields, zip(*changes, strict=True), strict=True))


def _last_time(events: list[Event]) -> float | None:
    """None if a retraction or a version is here: what it bears on may yet come, and must then be checked."""
    if any(event.target or event.version for event in events):
        return None
    return max((event.time for event in events), default=None)
