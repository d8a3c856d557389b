"""Works out what new events change at their positions, and commits it."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from wearplan import tally
from wearplan_service.messages.events import Event, Position
from wearplan_service.planning.retractions import in_force
from wearplan_service.planning.statistics import TallyChanges
from wearplan_service.planning.timeline import Ageing, Timeline, asset_timelines, build_timeline
from wearplan_service.settings import Settings
from wearplan_service.store.connection import Store
from wearplan_service.store.logs import Head, Log, asset_range, to_lines

ROW_TYPE = "<i8"
_ROW_BYTES = tally.COLUMNS * 8


def can_go_on(log: Log, events: Sequence[Event]) -> bool:
    """Whether these events are all later than the log's, so that its head is enough."""
    after = log.head.after
    if after is None and log.head.events:
        return False
    return not any(event.target or (after is not None and event.time <= after) for event in events)


class _Change(NamedTuple):
    """What record.lua writes at one position."""

    group: int
    position: str
    old_head: bytes
    head: bytes
    lines: bytes
    latest: float | None
    start: float | None
    touched: bool
    rows_from: int
    rows_to: int


class Changes:
    """One commit's changes, in groups. A group is written whole or not at all."""

    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        self._tally = TallyChanges()
        self._ageing: dict[str, Ageing] = {}
        self._changes: dict[str, list[_Change]] = defaultdict(list)
        self._assets: list[tuple[int, str, str, int]] = []
        self._added: list[Sequence[Event]] = []

    def go_on(self, position: Position, log: Log, events: Sequence[Event]) -> None:
        """For events that `can_go_on`."""
        old = log.head
        timeline = build_timeline(events, self._ageing_of(position.part), old.unit)
        latest = old.latest if timeline.latest is None else timeline.latest
        head = Head(old.events + len(events), max(events).time, latest, timeline.unit)
        lost = Timeline([], old.unit, old.latest)
        self._added.append(events)
        self._change(position, log, head, events, lost, timeline)

    def retrace(
        self,
        logs: Mapping[Position, Log],
        arrivals: Mapping[Position, Sequence[Event]],
        *,
        asset_size: int | None = None,
        counted: bool = True,
    ) -> None:
        """Follows whole logs of one asset again. If `counted`, the statistics hold their old timelines.

        With `asset_size`, the group also depends on the asset having no more positions than that.
        """
        added = {}
        for position, log in logs.items():
            have = {event.id for event in log.events}
            added[position] = [event for event in arrivals.get(position, ()) if event.id not in have]
        self._added.append([event for events in added.values() for event in events])

        def timelines(events: Mapping[Position, list[Event]]) -> dict[Position, Timeline]:
            return asset_timelines(
                {position: in_force(own) for position, own in events.items()}, self._settings
            )

        if counted and not self._added[-1]:
            return
        if asset_size is not None:
            self._assets.append((len(self._added) - 1, *asset_range(next(iter(logs)).asset), asset_size))
        whole = {position: log.events + added[position] for position, log in logs.items()}
        before = timelines({position: log.events for position, log in logs.items()}) if counted else {}
        for position, timeline in timelines(whole).items():
            head = Head(len(whole[position]), _after(whole[position]), timeline.latest, timeline.unit)
            self._change(position, logs[position], head, added[position], before.get(position), timeline)

    async def commit(self, store: Store) -> tuple[set[str], set[int]]:
        """The ids of the events written, and the groups that another worker got to first."""
        parts = [
            {"name": part, "base": store.keys.of_part(part)} | _in_columns(changes)
            for part, changes in self._changes.items()
        ]
        rows = self._tally.rows().astype(ROW_TYPE).tobytes()
        refused = set(await store.run("record", {"parts": parts, "assets": self._assets}, rows))
        written = {
            event.id for group, events in enumerate(self._added) if group not in refused for event in events
        }
        return written, refused

    def _ageing_of(self, part: str) -> Ageing:
        if part not in self._ageing:
            self._ageing[part] = Ageing(self._settings, part)
        return self._ageing[part]

    def _change(
        self,
        position: Position,
        log: Log,
        head: Head,
        events: Sequence[Event],
        lost: Timeline | None,
        gained: Timeline,
    ) -> None:
        ageing, unit = self._ageing_of(position.part), head.unit
        first_row = len(self._tally)
        self._tally.add_difference(lost, gained, ageing)
        change = _Change(
            len(self._added) - 1,
            position.key,
            log.raw_head,
            head.line(),
            to_lines(events),
            head.latest,
            unit and (unit.at if ageing.meter else unit.at - unit.age * ageing.seconds),
            lost is None or unit != lost.unit,
            first_row * _ROW_BYTES,
            len(self._tally) * _ROW_BYTES,
        )
        self._changes[position.part].append(change)


def _in_columns(changes: list[_Change]) -> dict[str, tuple[object, ...]]:
    """Lua decodes a few long arrays much faster than many short ones."""
    return dict(zip(_Change._fields, zip(*changes, strict=True), strict=True))


def _after(events: list[Event]) -> float | None:
    """A retraction may be here before its target, which must then not slip in unchecked."""
    have = {event.id for event in events}
    if any(event.target and event.target not in have for event in events):
        return None
    return max((event.time for event in events if not event.target), default=None)
