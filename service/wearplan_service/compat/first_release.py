"""Recognises the events that wearplan 0.1 sent, which read no order numbers, modes or downtime."""

from collections.abc import Collection, Iterable, Iterator
from datetime import UTC
from typing import Any
from zoneinfo import ZoneInfo

from wearplan_service.messages.events import DETAILS, Event, Position
from wearplan_service.times import to_moment

_ADDED_SINCE = {name: absent for name, absent in DETAILS.items() if name not in ("age", "meter", "target")}


def as_first_released(event: Event) -> Event:
    """The event with only the fields that wearplan 0.1 read. That release made ids from their digest."""
    return event._replace(**_ADDED_SINCE)


def outdated_digests(events: Iterable[Event], outdated: Collection[Event], zone: ZoneInfo) -> set[str]:
    """The digests that wearplan 0.1 gave to rows that are read otherwise today.

    `outdated` are the events that it made of them. A sender with no settings also read every time in UTC.
    """
    return {event.id for event in outdated}.union(_as_read_in_utc((*events, *outdated), zone))


def _as_read_in_utc(events: Iterable[Event], zone: ZoneInfo) -> Iterator[str]:
    for event in () if zone.key == "UTC" else events:
        clock = to_moment(event.time).astimezone(zone).replace(tzinfo=UTC).timestamp()
        if clock != event.time:
            yield as_first_released(event)._replace(time=clock).digest


def blind_digests(outdated: Collection[str], events: Iterable[Event]) -> list[str]:
    """Where nothing can be compared: the ids to retract, in case wearplan 0.1 sent them for these rows."""
    ids = {event.id for event in events} if outdated else set()
    return [digest for digest in outdated if digest not in ids]


def as_first_read(
    event: Event, names: dict[str, str], *, has_no_end: bool, has_failures: bool
) -> list[Event]:
    """What wearplan 0.1 sent for an event of a dated life. It made up `names` for columns it did not know."""
    types = [event.type] if names else []
    if event.type == "running" and has_no_end:
        types += ["removed", "failed"] if has_failures else ["removed"]
    return [event._replace(type=kind, position=event.position._replace(**names)) for kind in types]


def stored_fields(values: list[Any], log: Position | None) -> dict[str, Any]:
    """Format 1 stored each event as a list. An upgrade leaves those lines in a short log as they are."""
    names = ["time", "id", "type", *([] if log else ["position"]), "age", "meter", "target"]
    fields = dict(zip(names, values, strict=False))
    return fields | {"position": log or Position(*fields["position"])}
