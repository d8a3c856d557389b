"""The data behind an asset's view."""

from collections.abc import Iterator, Mapping
from typing import Any

from fastapi import HTTPException

from wearplan_service.engine.service import Service
from wearplan_service.messages.events import Event, Position
from wearplan_service.page.lives import timelines_of
from wearplan_service.planning.retractions import in_force, is_placeholder
from wearplan_service.store.recording.logs import Log, positions_of, read_logs
from wearplan_service.store.server.connection import Store
from wearplan_service.times import to_moment

_MOST_EVENTS = 2000
_MOST_UNUSED = 200  # positions whose events are listed though none of them counts


class AssetRecords:
    """Where each of an asset's positions stands, with the whole logs of those that name no part."""

    def __init__(self, logs: Mapping[Position, Log]) -> None:
        self.logs = logs
        self._asset_wide = {
            position: in_force(log.events) for position, log in logs.items() if position.names_no_part
        }

    @classmethod
    async def read(cls, store: Store, asset: str) -> "AssetRecords":
        positions = (await positions_of(store, [asset]))[asset]
        asset_wide = [position for position in positions if position.names_no_part]
        return cls(await read_logs(store, positions, "head") | await read_logs(store, asset_wide))

    @property
    def positions(self) -> list[Position]:
        """Those that hold or held a unit. One whose events were all retracted or moved is not among them."""
        return [
            position
            for position, log in self.logs.items()
            if log.head.latest is not None and (log.head.unit or not self._has_no_job(position))
        ]

    @property
    def meters(self) -> list[Position]:
        """Readings that name no part are filed under the asset's own name, but make no part of it."""
        return [
            position
            for position, events in self._asset_wide.items()
            if any(event.is_plain_reading for event in events) and position not in self.positions
        ]

    @property
    def retirements(self) -> list[Event]:
        """The events that last retired the asset, or none if it is in service."""
        retirements = [event for log in self._asset_wide.values() for event in log if event.type == "retired"]
        # Nothing counts between a retirement and the next fitting, so a later event means that it is back.
        times = {event.time for event in retirements}
        latest = [log.head.latest for log in self.logs.values() if log.head.latest is not None]
        if not times or max(latest, default=min(times)) > max(times):
            return []
        return [event for event in retirements if event.time == max(times)]

    def _has_no_job(self, position: Position) -> bool:
        events = self._asset_wide.get(position)
        return events is not None and all(
            event.is_plain_reading or event.type == "retired" for event in events
        )


async def asset_in_full(
    service: Service, asset: str, wanted: slice, only: Position | None = None
) -> dict[str, Any]:
    """A page of its positions, the most urgent first and the empty ones last, with their newest events.

    If the asset has the position `only`, the others are left out.
    """
    records = await AssetRecords.read(service.store, asset)
    if not records.logs:
        raise HTTPException(404, "No event names this asset.")
    positions, meters = records.positions, records.meters
    listed = [*positions, *meters]
    # Their events stay on show, since a retracted one may have to be restored.
    unlisted = sorted(records.logs.keys() - set(listed))[:_MOST_UNUSED]
    if only and only in records.logs:
        listed, unlisted = [only], []

    units = {due.place: due for due in await service.assess(listed)}
    page = [*units, *(position for position in listed if position not in units)][wanted]
    logs = await read_logs(service.store, [*page, *unlisted])
    places = {position: _place(position, positions, meters) for position in logs}
    events = [places[position] | event for position, log in logs.items() for event in _events(log)]
    events.sort(key=lambda one: (one["time"], one["id"], one["message"].get("version", 0)), reverse=True)
    return {
        "positions": [places[position] | {"due": units.get(position)} for position in page],
        "total": len(listed),
        "total_positions": len(positions),
        "parts": sorted({position.part for position in positions}),
        "retired": await _retirement(service, records),
        "events": events[:_MOST_EVENTS],
        "total_events": len(events),
    }


def _place(position: Position, positions: list[Position], meters: list[Position]) -> dict[str, Any]:
    return {
        "part": position.part,
        "position": position.name or None,
        "only_meter": position in meters,
        "whole_asset": position.names_no_part and position not in positions,
    }


async def _retirement(service: Service, records: AssetRecords) -> dict[str, Any] | None:
    """When the asset was retired, the events that say so, and the units that it then had."""
    if not (retirements := records.retirements):
        return None
    time = retirements[0].time
    timelines = timelines_of(await read_logs(service.store, records.logs), service.settings)
    return {
        "time": to_moment(time),
        "events": [{"id": event.id, "source": event.source} for event in retirements],
        "units": [
            {"part": position.part, "position": position.name or None, "age": life.exit}
            for position in records.positions
            for life in timelines[position].observations[-1:]
            if life.ended == time
        ],
    }


def _events(log: Log) -> Iterator[dict[str, Any]]:
    counted = set(in_force(log.events))
    newest = set(in_force([event for event in log.events if not event.target or is_placeholder(event)]))
    for event in log.events:
        if not event.target:
            yield {
                "id": event.id,
                "time": to_moment(event.time),
                "type": event.type,
                "age": event.age,
                "meter": event.meter,
                "retracted": event not in counted,
                "corrected": event not in newest,
                "retractions": [] if event in counted else _retractions_of(event, log),
                "message": event.as_message(),
            }


def _retractions_of(event: Event, log: Log) -> list[dict[str, str | None]]:
    """What to retract in turn, to restore it."""
    return [
        {"id": one.id, "source": one.source}
        for one in log.events
        if one.target == event.id and not is_placeholder(one)
    ]
