"""Records a supplier's corrections."""

from wearplan_service.engine.service import Service
from wearplan_service.messages.events import Event


async def record_corrections(service: Service, events: list[Event]) -> None:
    """A crash can leave a version bound to content that was never stored. The next version is then used."""
    while events:
        outcomes = await service.record(events)
        rejected = [event for event, outcome in zip(events, outcomes, strict=True) if outcome == "rejected"]
        events = [event._replace(version=event.version + 1) for event in rejected]
