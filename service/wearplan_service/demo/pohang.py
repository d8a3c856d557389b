"""The photon stops of the Pohang Light Source: real lives, from Jun and Youm (2001), section 4.

The paper gives ages, not dates or names. The names are made up, and the history is dated to end at `end`.
"""

from wearplan_service.messages.events import Event, EventType, Position
from wearplan_service.times import SECONDS

PART = "photon-stop"

_POSITIONS = 118
_WATCHED = 63.6  # months
_FAILED_AT = (43.0, 43.8, 49.3)


def history(end: float) -> list[Event]:
    def event(number: int, kind: EventType, month: float) -> Event:
        asset = f"PS-{number:03}"
        time = end - (_WATCHED - month) * SECONDS["month"]
        return Event(time, f"{asset}-{kind}", kind, Position(asset, PART))

    return [
        *(event(number, "installed", 0) for number in range(1, _POSITIONS + 1)),
        *(event(number, "failed", month) for number, month in enumerate(_FAILED_AT, 1)),
        event(_POSITIONS, "running", _WATCHED),
    ]
