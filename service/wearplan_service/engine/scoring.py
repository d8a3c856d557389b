"""Scores assets from their stored readings, and learns from a part's. There is no I/O here."""

import math
import time
from collections.abc import Mapping, Sequence
from functools import lru_cache
from typing import NamedTuple

from pydantic import TypeAdapter
from pydantic_core import to_json

from wearplan.condition import Condition
from wearplan.condition.prognosis import LATE
from wearplan_service.messages.events import Event, Position
from wearplan_service.planning.condition import learn
from wearplan_service.planning.outlook import due_time
from wearplan_service.planning.paths import Paths, asset_paths
from wearplan_service.planning.retractions import in_force
from wearplan_service.settings import Settings
from wearplan_service.settings.parts import PartSettings
from wearplan_service.store.readings.prognoses import ScoredAsset, ScoredUnit
from wearplan_service.store.readings.samples import Kept, field_name

parse_condition = lru_cache(maxsize=64)(TypeAdapter(Condition).validate_json)


class StoredAsset(NamedTuple):
    readings: Kept
    logs: Mapping[Position, list[Event]]

    def paths(self, settings: Settings) -> dict[Position, Paths]:
        return asset_paths(self.events_in_force, self.readings.standing(), settings)

    @property
    def events_in_force(self) -> dict[Position, list[Event]]:
        return {position: in_force(events) for position, events in self.logs.items()}


def score(
    assets: Sequence[StoredAsset], learnt: Mapping[str, bytes], settings: Settings, as_of: float
) -> list[ScoredAsset]:
    """`learnt` is each part's `Condition`, if it has one yet."""
    scored = []
    for asset in assets:
        samples, changed = asset.readings.by_origin()
        standing = asset.readings.standing(samples)
        units = {
            position: _scored(paths, learnt.get(position.part), settings.of(position.part), as_of)
            for position, paths in asset_paths(asset.events_in_force, standing, settings).items()
        }
        newest = max((float(series.at[-1]) for series in standing.values()), default=-math.inf)
        scored.append(ScoredAsset({field_name(*name): samples[name] for name in changed}, newest, units))
    return scored


def _scored(paths: Paths, learnt: bytes | None, settings: PartSettings, as_of: float) -> ScoredUnit:
    unit, seconds = paths.unit, settings.seconds
    if not (
        learnt and unit and paths.present and (prognosis := parse_condition(learnt).prognosis(paths.present))
    ):
        return ScoredUnit()
    unread_at = rescore_at = None
    if (
        prognosis.read_at is not None
        and unit.pace
        and (interval := settings.read_every * unit.pace if settings.read_every else prognosis.interval)
    ):
        unread_at = due_time(unit, prognosis.read_at + LATE * interval, seconds)
    # The age is stored so that the prognosis differs, and its unit is looked at again, once an alarm lapses.
    if (lapses_at := prognosis.next_lapse(unit.age_at(as_of, seconds))) is not None:
        rescore_at = (lapse := due_time(unit, lapses_at, seconds)) and lapse + 1
    return ScoredUnit(to_json((unit.since, lapses_at, prognosis)).decode(), unread_at, rescore_at)


def learn_part(part: str, assets: Sequence[StoredAsset], settings: Settings) -> tuple[bytes, bytes, float]:
    """The part's `Condition` and its `PartCondition`, as JSON, and the processor time that they took.

    Both are empty if no reading bears on the part.
    """
    began = time.thread_time()
    paths = {
        place: found
        for asset in assets
        for place, found in asset.paths(settings).items()
        if place.part == part
    }
    if not paths:
        return b"", b"", 0.0
    learning = learn(paths, settings.of(part))
    return (
        to_json(learning.condition),
        learning.planned.model_dump_json().encode(),
        time.thread_time() - began,
    )
