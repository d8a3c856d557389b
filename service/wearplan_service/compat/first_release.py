"""Recognises the events that wearplan 0.1 sent, which read no order numbers, modes or downtime."""

from collections.abc import Collection, Iterable, Iterator
from datetime import UTC
from zoneinfo import ZoneInfo

from wearplan_service.messages.events import DETAILS, Event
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
