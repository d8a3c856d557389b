"""The settings that decide which ages a part's events give. When one changes, the statistics are rebuilt."""

import math

from wearplan_service.messages.events import Position
from wearplan_service.messages.names import plain_name
from wearplan_service.settings import Settings
from wearplan_service.times import to_seconds


class Ageing:
    def __init__(self, settings: Settings, part: str) -> None:
        own = settings.of(part)
        self.seconds = own.seconds
        """The length of the part's unit of time."""
        self.meter = own.meter
        self.assumed_rate = own.rate_of_use / own.seconds if own.meter and own.rate_of_use else None
        """What the meter gains in a second, where its readings cannot tell."""
        self.began = to_seconds(own.records_began, settings.timezone) if own.records_began else -math.inf
        self.cutoff = math.inf if settings.cutoff is None else settings.cutoff
        self.aliases = sorted(own.aliases)


def resolved(position: Position, settings: Settings) -> Position:
    """The position at which an event counts. The event itself keeps the names that it was sent with."""
    names = position.asset + position.part + position.name
    if "  " in names or not names.isascii():
        position = Position._make(plain_name(name) or name for name in position)
    part = settings.aliases.get(position.part)
    return position if part is None or position.names_no_part else position._replace(part=part)
