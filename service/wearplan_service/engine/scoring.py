"""Scores assets from their stored readings, and learns from a part's. There is no I/O here."""

import logging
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

log = logging.getLogger(__name__)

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
        units = {}
        try:
            for place, paths in asset_paths(asset.events_in_force, standing, settings).items():
                units[place] = _scored(paths, learnt.get(place.part), settings.of(place.part), as_of)
        except Exception:  # a fault in one asset must not hold up the others, nor fill its inbox
            log.exception("Could not score the asset %r; its units go by age", asset.readings.asset)
        newest = max((float(series.at[-1]) for series in standing.values()), default=-math.inf)
        scored.append(ScoredAsset({field_name(*name): samples[name] for name in changed}, newest, units))
    return scored


def _scored(paths: Paths, learnt: bytes | None, settings: PartSettings, as_of: float) -> ScoredUnit:
    unit, path, seconds = paths.unit, paths.present, settings.seconds
    prognosis = parse_condition(learnt).prognosis(path) if learnt and path else None
    if not (unit and prognosis):
        return ScoredUnit()
    interval = settings.read_every * (unit.pace or 0) if settings.read_every else prognosis.interval
    is_expected = prognosis.read_at is not None and interval and unit.pace
    unread_age = (prognosis.read_at or 0) + LATE * (interval or 0) if is_expected else None
    # This age is stored so that the unit is looked at again once its alarm has lapsed.
    lapse_age = prognosis.next_lapse(unit.age_at(as_of, seconds))
    stored, lapse = to_json((unit.since, lapse_age, prognosis)).decode(), due_time(unit, lapse_age, seconds)
    return ScoredUnit(stored, due_time(unit, unread_age, seconds), lapse and lapse + 1)


def learn_part(part: str, assets: Sequence[StoredAsset], settings: Settings) -> tuple[bytes, bytes, float]:
    """The part's `Condition` and its `PartCondition`, as JSON, and the processor time that they took.

    Both are empty if no reading bears on the part.
    """
    began = time.thread_time()
    every = (item for asset in assets for item in asset.paths(settings).items())
    if not (paths := {place: found for place, found in every if place.part == part}):
        return b"", b"", 0.0
    condition, planned, _ = learn(paths, settings.of(part))
    return to_json(condition), planned.model_dump_json().encode(), time.thread_time() - began
