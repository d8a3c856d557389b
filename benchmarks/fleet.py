"""A simulated fleet, whose events the service's benchmark sends."""

import random
import time
from datetime import UTC, datetime

SHAPE, SCALE, OLDEST, DAY = 3, 1000, 500, 86_400


class Fleet:
    """Positions whose units are swapped in a random order over the last few days, unless they fail first."""

    def __init__(self, positions: int, parts: int) -> None:
        self._random, self._parts = random.Random(1), parts
        self._count, self._clock = 0, time.time() - 5 * DAY
        self._fails_at = [0.0] * positions

    def history(self) -> list[dict]:
        numbers, draw = range(len(self._fails_at)), self._random
        events = [
            self._event(one, "installed", self._clock - draw.uniform(0, OLDEST * DAY)) for one in numbers
        ]
        return events + [failure for one in numbers if (failure := self._failure(one))]

    def ended(self, count: int) -> list[dict]:
        events = []
        for number in self._random.choices(range(len(self._fails_at)), k=count):
            self._clock += 0.1  # slowly, since the service refuses events from the future
            events.append(self._failure(number) or self._event(number, "replaced", self._clock))
        return events

    def _failure(self, number: int) -> dict | None:
        when = self._fails_at[number]
        return self._event(number, "failed", when) if when < self._clock else None

    def _event(self, number: int, kind: str, when: float) -> dict:
        self._count += 1
        self._fails_at[number] = when + self._random.weibullvariate(SCALE, SHAPE) * DAY
        asset, part = divmod(number, self._parts)
        return {
            "id": f"wo-{self._count}",
            "asset": f"asset-{asset}",
            "part": f"part-{part}",
            "type": kind,
            "time": datetime.fromtimestamp(when, UTC),
        }
