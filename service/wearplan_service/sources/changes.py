"""Compares what a source's rows mean with the stored events, and gives the events that make them agree."""

from collections.abc import Iterable, Sequence

from wearplan_service.intake.stored import Stored
from wearplan_service.messages.events import Event
from wearplan_service.planning.same_job import aligned
from wearplan_service.sources.events import SourceEvents


def changes(pulled: SourceEvents, stored: Sequence[Event], others: Iterable[Event]) -> list[Event]:
    """New events, new versions and retractions. A retraction that a user made is left in force.

    `stored` are all the events with the source's ids, and their retractions. `others` are the events in
    force that came another way.
    """
    wanted = {event.id: event for events in pulled.rows.values() for event in events}
    wanted |= aligned(wanted.values(), others)
    held = Stored(stored)
    gone = [name for name in held.newest if name not in wanted and not pulled.keeps(name)]
    return held.corrections(wanted.values(), gone)
