"""A simulated plant. Each event follows from a fixed seed and the time at which the demo first opened.

Its parts last months, so failures as they happen would be too rare to watch, and hurrying them would falsify
the lives. What keeps the plans moving is an archive of scrapped machines, keyed in one life at a time.
"""

import heapq
import math
from collections.abc import Iterator
from itertools import count
from random import Random
from typing import Any, NamedTuple

from wearplan_service.messages.events import Event, EventType, Position
from wearplan_service.times import DAY

TICK = 1.5  # seconds between live events

_CATCH_UP = 300  # seconds in which the crew swaps the units that it is late with
_READ_EVERY = 30 * DAY
_READING_SHARE = 0.15  # of the ticks


class Part(NamedTuple):
    """The truth, which the planner has to find. Ages are in days, or in km on a truck."""

    name: str
    machine: str
    shape: float
    scale: float
    days_on_record: float
    swapped_at: float = math.inf
    late_at: float = math.inf
    """A unit that is older than this at the opening is swapped in the first minutes."""
    places: tuple[str, ...] = ("",)
    archived: bool = True
    contaminated_every: float | None = None
    """The mean age at a second, random mode of failure. The Weibull is then that of fatigue."""
    life_in_quarry: float | None = None
    """As a share of the life on the road. With it, each unit's duty is its group."""


MACHINES = {"PUMP": 16, "FAN": 10, "TRUCK": 6}
PARTS = (
    Part("simulated-pump-seal", "PUMP", 3.2, 420, 1100, swapped_at=365, late_at=220),
    Part("simulated-control-card", "PUMP", 0.8, 1100, 1500),
    Part("simulated-ceramic-valve", "PUMP", 3.0, 1600, 240, archived=False),
    Part("simulated-fan-bearing", "FAN", 2.4, 900, 1500),
    Part("simulated-gearbox", "FAN", 5.0, 800, 2400, contaminated_every=1500),
    Part("simulated-brake-pad", "TRUCK", 3.5, 55_000, 720, swapped_at=40_000, places=("front", "rear")),
    Part("simulated-tyre", "TRUCK", 4.0, 90_000, 720, places=("left", "right"), life_in_quarry=0.6),
)


class Plant:
    def __init__(self, opened: float) -> None:
        self._opened = opened
        self._coming = heapq.merge(
            *(
                self._lives(part, Position(asset, part.name, place))
                for part in PARTS
                for asset in _assets(part.machine)
                for place in part.places
            ),
            *map(self._readings, _assets("TRUCK")),
        )
        self._next = next(self._coming)

    def events_until(self, now: float) -> list[Event]:
        """What has happened to the machines in service since the last call."""
        events = []
        while self._next.time <= now:
            events.append(self._next)
            self._next = next(self._coming)
        return events

    def paperwork(self, now: float) -> list[Event]:
        """This tick's meter reading, or its life from the archive."""
        tick = int((now - self._opened) / TICK)
        random = Random(tick)
        if random.random() < _READING_SHARE:
            return [self._reading(random.choice(_assets("TRUCK")), self._opened + tick * TICK)]
        part = random.choice([part for part in PARTS if part.archived])
        position = Position(f"SIM-SCRAPPED-{tick:06}", part.name)
        time = self._opened - random.uniform(1, 3) * part.days_on_record * DAY
        group = _duty(part, random.choice(_assets(part.machine)))
        kind, age, mode = _life(part, group, random)
        removal = _event(time, "removed", position, age=round(age), group=group)
        failure = _event(time, "failed", position, age=round(age), group=group, mode=mode)
        return [failure, removal] if kind == "failed" else [removal]

    def _lives(self, part: Part, position: Position) -> Iterator[Event]:
        random, pace = Random(position.key), _pace(position.asset)
        time = self._opened - random.uniform(0.7, 1) * part.days_on_record * DAY
        kind: EventType = "installed"
        group, mode = _duty(part, position.asset), None
        while True:
            yield _event(
                time, kind, position, meter=self._odometer(position.asset, time), group=group, mode=mode
            )
            kind, age, mode = _life(part, group, random)
            start, time = time, time + age / pace
            if start + part.late_at / pace < self._opened < time - _CATCH_UP:
                kind, mode, time = "replaced", None, self._opened + random.uniform(0.05, 1) * _CATCH_UP
            if start < self._opened < time:
                yield _event(self._opened, "running", position)

    def _readings(self, truck: str) -> Iterator[Event]:
        return (self._reading(truck, self._opened + month * _READ_EVERY) for month in count(-24))

    def _reading(self, truck: str, time: float) -> Event:
        return _event(time, "running", Position(truck, truck), meter=self._odometer(truck, time))

    def _odometer(self, asset: str, time: float) -> float | None:
        since_new = time - self._opened + 1000 * DAY
        return round(since_new * _pace(asset), 3) if "TRUCK" in asset else None


def _assets(machine: str) -> list[str]:
    return [f"SIM-{machine}-{number:02}" for number in range(1, MACHINES[machine] + 1)]


def _pace(asset: str) -> float:
    """Age gained in a second."""
    return (Random(asset).uniform(120, 380) if "TRUCK" in asset else 1) / DAY


def _duty(part: Part, asset: str) -> str | None:
    """Every other truck works in a quarry."""
    if part.life_in_quarry is None:
        return None
    return "quarry" if int(asset[-2:]) % 2 else "road"


def _life(part: Part, group: str | None, random: Random) -> tuple[EventType, float, str | None]:
    """How one life ends, at what age, and by which mode."""
    scale = part.scale * (part.life_in_quarry if part.life_in_quarry and group == "quarry" else 1)
    failure, mode = random.weibullvariate(scale, part.shape), None
    if part.contaminated_every:
        contaminated = random.expovariate(1 / part.contaminated_every)
        failure, mode = min((failure, "fatigue"), (contaminated, "contamination"))
    swap = part.swapped_at * random.uniform(0.9, 1.1)
    return ("failed", failure, mode) if failure < swap else ("replaced", swap, None)


def _event(time: float, kind: EventType, position: Position, **fields: Any) -> Event:
    event = Event(round(time, 3), "", kind, position, **fields)
    return event._replace(id=event.digest)
