"""Simulated crushers, whose liners are measured each week and changed when they are thin. None has failed."""

from collections.abc import Iterator
from itertools import count
from random import Random

from wearplan_service.messages.events import Event, Position, with_id
from wearplan_service.messages.readings import Reading
from wearplan_service.times import DAY

_PART = "simulated-crusher-liner"
_CRUSHERS = [f"SIM-CRUSHER-{number:02}" for number in range(1, 9)]
_NEW, _CHANGED_AT = 60.0, 17.0  # mm
_WEEK = 7 * DAY


def history(opened: float, after: float, until: float) -> tuple[list[Event], list[Reading]]:
    """The jobs and the readings between two times. They follow from when the demo first opened."""
    events, readings = [], []
    for crusher in _CRUSHERS:
        for happened in _coming(crusher, opened):
            if happened.time > until:
                break
            if happened.time > after and isinstance(happened, Event):
                events.append(happened)
            elif happened.time > after and isinstance(happened, Reading):
                readings.append(happened)
    return events, readings


def _coming(crusher: str, opened: float) -> Iterator[Event | Reading]:
    random, position = Random(crusher), Position(crusher, _PART)
    fitted = round(opened - random.uniform(250, 600) * DAY)
    for liner in count():
        yield with_id(Event(fitted, "", "replaced" if liner else "installed", position))
        weekly_wear = random.lognormvariate(0, 0.3)
        weeks = round((_NEW - _CHANGED_AT) / weekly_wear)
        for week in range(1, weeks + 1):
            thickness = round(_NEW - weekly_wear * week + random.gauss(0, 0.4), 1)
            slip = 10 if random.random() < 0.01 else 1  # they are keyed in by hand
            yield Reading(crusher, _PART, "", fitted + week * _WEEK, {"thickness": thickness * slip}, [])
        fitted += round(weeks * _WEEK + DAY)
