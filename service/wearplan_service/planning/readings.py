"""Readings as they are kept: a bounded sample of each signal and alarm at each place."""

import base64
import math
from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from hashlib import blake2b
from typing import NamedTuple, Self

import numpy as np
from pydantic import BaseModel

from wearplan.condition.sampling import thinned
from wearplan.numerics.arrays import Floats
from wearplan_service.messages.events import Position
from wearplan_service.messages.readings import Reading
from wearplan_service.messages.state import State

KIND = "readings"
"""Of the state records that carry samples in an export."""


class SeriesKey(NamedTuple):
    """A part or a position that the readings do not name is empty."""

    asset: str
    part: str
    position: str
    name: str
    is_alarm: bool

    def bears_on(self, position: Position, aliases: Mapping[str, str]) -> bool:
        return aliases.get(self.part, self.part) in ("", position.part) and self.position in (
            "",
            position.name,
        )


class Series(NamedTuple):
    """In order of `at`, which is a time or an age. An alarm's value is 1, and one taken back is NaN."""

    at: Floats
    value: Floats

    def pack(self) -> bytes:
        return np.concatenate(self).astype("<f8").tobytes()

    @classmethod
    def unpack(cls, packed: bytes) -> Self:
        return cls(*np.frombuffer(packed, "<f8").reshape(2, -1))

    def before(self, time: float) -> "Series":
        count = np.searchsorted(self.at, time)
        return Series(self.at[:count], self.value[:count])

    def since(self, time: float) -> "Series":
        """Those that are later."""
        count = np.searchsorted(self.at, time, "right")
        return Series(self.at[count:], self.value[count:])


Samples = dict[SeriesKey, Series]


def joined(pieces: Iterable[Series]) -> Series:
    """The sample of them all, which is the same however they were split."""
    at, value = map(np.concatenate, zip(*pieces, strict=True))
    return Series(*thinned(at, value))


def merged(pieces: Iterable[tuple[SeriesKey, Series]]) -> Samples:
    by_key = defaultdict(list)
    for key, series in pieces:
        by_key[key].append(series)
    return {key: joined(by_key[key]) for key in sorted(by_key)}


def sampled(readings: Iterable[Reading]) -> Samples:
    pairs: dict[tuple[str, str, str, str, bool], list[tuple[float, float | None]]] = defaultdict(list)
    for asset, part, position, time, values, alarms in readings:
        for name, value in values.items():
            pairs[asset, part, position, name, False].append((time, value))
        for name in alarms:
            pairs[asset, part, position, name, True].append((time, 1.0))
    return {SeriesKey(*key): Series(*thinned(*np.array(rows, float).T)) for key, rows in pairs.items()}


def by_asset(samples: Samples) -> dict[str, Samples]:
    assets: dict[str, Samples] = defaultdict(dict)
    for key, series in samples.items():
        assets[key.asset][key] = series
    return dict(assets)


@dataclass
class Readings:
    """The readings in some files."""

    dated_by_file: dict[str, Samples] = field(default_factory=dict)
    by_age: Samples = field(default_factory=dict)
    count: int = 0
    """The values and alarms that were read, before they were sampled."""

    def __bool__(self) -> bool:
        return bool(self.dated_by_file or self.by_age)

    @property
    def newest(self) -> float:
        """The time of the last dated reading."""
        times = (series.at[-1] for samples in self.dated_by_file.values() for series in samples.values())
        return float(max(times, default=-math.inf))

    @property
    def dated(self) -> Samples:
        return merged(item for samples in self.dated_by_file.values() for item in samples.items())


class StoredSeries(BaseModel):
    """The value of a state record of the kind `readings`."""

    key: SeriesKey
    origin: str
    """The import that gave it, or empty."""
    sample: str
    """In Base64: the times and then the values, as little-endian doubles."""

    @property
    def series(self) -> Series:
        """Raises ValueError if the sample is damaged."""
        series = Series.unpack(base64.b64decode(self.sample, validate=True))
        if not (len(series.at) and np.isfinite(series.at).all()) or np.isinf(series.value).any():
            raise ValueError("the sample of readings is damaged")
        return series


class Standing(BaseModel):
    """The value of a state record of the kind `readings_standing`: how much of an import's readings count."""

    stands: bool
    until: float | None = None
    """If it stands only before a time."""

    @property
    def before(self) -> float:
        return -math.inf if not self.stands else math.inf if self.until is None else self.until


STANDING = "readings_standing"


def to_states(samples: Samples, origin: str) -> list[State]:
    """Records add up, and none replaces another. So each is named by its content."""
    states = []
    for key, series in samples.items():
        stored = StoredSeries(key=key, origin=origin, sample=base64.b64encode(series.pack()).decode())
        name = blake2b(stored.model_dump_json().encode(), digest_size=12).hexdigest()
        states.append(State(kind=KIND, key=name, version=1, value=stored.model_dump(mode="json")))
    return states


def from_states(states: Iterable[State]) -> Samples:
    """The readings among these records, but for those of imports that they say no longer stand."""
    records = sorted(states, key=lambda state: state.version)
    before = {state.key: Standing(**state.value).before for state in records if state.kind == STANDING}
    stored = (StoredSeries(**state.value) for state in records if state.kind == KIND)
    pieces = ((kept.key, kept.series.before(before.get(kept.origin, math.inf))) for kept in stored)
    return merged((key, series) for key, series in pieces if len(series.at))
