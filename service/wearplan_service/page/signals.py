"""The data behind the pictures of an asset's signals."""

import asyncio
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from wearplan.condition import Condition
from wearplan.condition.paths import Habit, Signal, faults_in, unsound
from wearplan.condition.prognosis import CHANCES
from wearplan.condition.trend import Trend
from wearplan_service.engine.condition import read_assets
from wearplan_service.engine.scoring import StoredAsset, parse_condition
from wearplan_service.engine.service import Service
from wearplan_service.messages.events import Position
from wearplan_service.planning.outlook import due_time
from wearplan_service.planning.paths import Paths
from wearplan_service.planning.timeline import Unit
from wearplan_service.settings import Settings
from wearplan_service.store.readings import prognoses
from wearplan_service.times import to_moment

_BAND_POINTS = 40
_MOST_ALARMS = 20


async def signals_of(service: Service, name: str, wanted: slice) -> dict[str, Any]:
    """A page of the signals of its units in service, those that count first, and its latest alarms."""
    [asset] = await read_assets(service.store, [name])
    parts = {position.part for position in asset.logs}
    settings, learnt = await service.settings_in_force(parts), await prognoses.learnt(service.store, parts)
    return await asyncio.to_thread(_signals, asset, learnt, settings, wanted)


def _signals(
    asset: StoredAsset, learnt: Mapping[str, bytes], settings: Settings, wanted: slice
) -> dict[str, Any]:
    conditions = {part: parse_condition(text) for part, text in learnt.items()}
    found = [
        (_use(conditions.get(position.part), name), position, name, paths)
        for position, paths in asset.paths(settings).items()
        for name in paths.read_at
    ]
    found.sort(key=lambda row: (("limit", "learnt", "none").index(row[0]), *row[1:3]))
    alarms = [
        (time, key.name)
        for key, series in asset.readings.standing().items()
        if key.is_alarm
        for time in series.at.tolist()
    ]
    return {
        "signals": [
            {"use": use, **_signal(position, name, paths, conditions.get(position.part), settings)}
            for use, position, name, paths in found[wanted]
        ],
        "total": len(found),
        "names": sorted({name for _, _, name, _ in found}),
        "alarms": [
            {"name": name, "time": 1000 * time} for time, name in sorted(alarms)[: -_MOST_ALARMS - 1 : -1]
        ],
    }


def _use(condition: Condition | None, name: str) -> str:
    if condition and name in condition.trends:
        return "limit"
    return "learnt" if condition and condition.learnt and name in condition.learnt.correlations else "none"


def _signal(
    position: Position, name: str, paths: Paths, condition: Condition | None, settings: Settings
) -> dict[str, Any]:
    """Times are in milliseconds."""
    assert paths.present
    assert paths.unit
    signal, part = paths.present.signals[name], settings.of(position.part)
    faults = faults_in(signal, (condition and condition.habits.get(name)) or Habit.of([signal]))
    left_out = [
        next((fault for fault in faults if fault != "gap" and faults[fault][at]), None)
        for at in range(len(signal.age))
    ]
    trend, sound = condition and condition.trends.get(name), signal.where(~unsound(faults))
    return {
        "part": position.part,
        "position": position.name or None,
        "name": name,
        "limit": part.limits([name]).get(name),
        "readings": [
            {"time": 1000 * time, "at": to_moment(time), "value": value, "fault": fault}
            for time, value, fault in zip(
                paths.read_at[name].tolist(), signal.value.tolist(), left_out, strict=True
            )
        ],
        "ahead": list(_ahead(trend, sound, paths.unit, part.seconds)) if trend and len(sound.age) else [],
    }


def _ahead(trend: Trend, signal: Signal, unit: Unit, seconds: float) -> Iterator[dict[str, float]]:
    """The band from the last reading until the limit is nearly sure to be reached."""
    left = float(np.interp(0.95, CHANCES, trend.left(signal, CHANCES, age_known=unit.known)))
    spans = np.linspace(0, min(left, 2 * trend.usual_life), _BAND_POINTS)
    band = np.sort(trend.band(signal, spans, age_known=unit.known), axis=0)
    for span, (low, middle, high) in zip(spans.tolist(), band.T.tolist(), strict=True):
        if left and unit.pace and (time := due_time(unit, signal.age[-1] + span, seconds)):
            yield {"time": 1000 * time, "low": low, "middle": middle, "high": high}
