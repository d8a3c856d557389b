"""Turns positions' timelines into single lives, fits what sets the units apart, and scores each unit.

Files and the service both come through here, so they give the same answers.
"""

import math
from bisect import bisect_left
from collections.abc import Iterable, Mapping, Sequence
from hashlib import blake2b

import numpy as np
from pydantic import BaseModel
from pydantic_core import to_json

from wearplan import Evidence, Fleet, Lives
from wearplan.risks import Risks
from wearplan.units import fit_risks
from wearplan_service.messages.events import Position
from wearplan_service.planning.timeline import Description, Observation, Timeline, Unit
from wearplan_service.settings.parts import PartSettings
from wearplan_service.times import DAY

MOST_BAD_ACTORS = 200

_NO_EVIDENCE, _NO_FLEET = Evidence.of([], []), Fleet.of()
_SIZE = "\0size"  # no attribute has this name
_MOST_NAMES = 200  # of attributes, far more than are fitted; it bounds the memory that a wrong feed takes

_Values = Mapping[str, float | str]


class PartFit(BaseModel):
    """What one part's single lives have shown."""

    digest: str = ""
    """Of `risks`, and empty with none. It comes first, where `save_fits.lua` looks for it."""
    as_of: float
    terms: str
    """The settings that it depends on."""
    risks: Risks | None = None


class BadActor(BaseModel):
    """A position that fails far more than its attributes, its size and its units' ages explain."""

    asset: str
    part: str
    position: str | None
    failures: int
    expected: float
    frailty: float
    """How many times the usual hazard it is reckoned to have, with chance allowed for."""


def bad_actors(units: Mapping[Position, Unit]) -> list[BadActor]:
    """The worst among one part's scored units, by their failures beyond those expected."""
    found = [
        BadActor(
            asset=position.asset,
            part=position.part,
            position=position.name or None,
            failures=round(score.failures),
            expected=score.expected,
            frailty=score.frailty,
        )
        for position, unit in units.items()
        if (score := unit.score) and score.is_bad_actor
    ]
    return worst_first(found)


def worst_first(actors: Iterable[BadActor]) -> list[BadActor]:
    return sorted(actors, key=lambda one: (one.expected - one.failures, one.asset))[:MOST_BAD_ACTORS]


def fit_terms(settings: PartSettings) -> str:
    names = {"method", "model", "policy", "shape", "scale", "prior"}
    return settings.model_dump_json(include=names, exclude_defaults=True)


def fit_part(timelines: Mapping[Position, Timeline], settings: PartSettings, as_of: float) -> PartFit:
    """`timelines` are those of all the part's positions."""
    # Their order decides only the rounding, and which share of a huge part is looked at.
    in_order = [timelines[position] for position in sorted(timelines)]
    risks = fit_risks(lives_of(in_order, settings, as_of), settings.case(_NO_EVIDENCE, _NO_FLEET, dated=True))
    digest = blake2b(to_json(risks), digest_size=12).hexdigest() if risks else ""
    return PartFit.model_construct(digest=digest, as_of=as_of, terms=fit_terms(settings), risks=risks)


def scored_units(
    timelines: Mapping[Position, Timeline], risks: Risks | None, settings: PartSettings, as_of: float
) -> dict[Position, Unit]:
    """The units in service, each with its last sighting and, if the part's units differ, its score."""
    units = {
        position: timeline.unit._replace(last_seen=timeline.last_good)
        if timeline.last_good
        else timeline.unit
        for position, timeline in timelines.items()
        if timeline.unit
    }
    if not (units and risks and risks.units_differ):
        return units
    scores = risks.score_units(lives_of([timelines[position] for position in units], settings, as_of))
    return {
        position: unit._replace(score=score)
        for (position, unit), score in zip(units.items(), scores, strict=True)
    }


def lives_of(timelines: Sequence[Timeline], settings: PartSettings, as_of: float) -> Lives:
    """A row for each observation whose start is known, and one for each unit in service."""
    rows: list[Observation] = []
    counts, paces, fittings = [], [], []
    values: list[_Values] = []
    hindsight: set[str] = set()
    for timeline in timelines:
        own = [seen for seen in timeline.observations if seen.exit is not None]
        if unit := timeline.unit:
            age = unit.age_at(as_of, settings.seconds)
            # A unit whose start is not known is no evidence, so it is watched for no time.
            own.append(
                Observation(
                    math.inf, min(unit.entry, age) if unit.known else age, age, 0, "", None, unit.group
                )
            )
            paces.append(unit.pace)
        if not own:
            continue
        rows += own
        counts.append(len(own))
        values += _values_during(own, timeline.descriptions) if timeline.descriptions else [{}] * len(own)
        if timeline.descriptions and (first := timeline.descriptions[0]).time >= own[0].ended:
            hindsight.update(name for name, _ in first.attributes)
        if settings.meter:
            fittings += _fitting_times(own, timeline)

    ended, entry, exit_age, failures, _, last_good, group = zip(*rows, strict=True) if rows else [()] * 7
    ends, ages = np.array(ended, float), np.array(exit_age, float)
    in_service, pace = np.isinf(ends), np.ones(len(rows))
    pace[in_service] = _with_usual_pace(paces)
    fitted = (
        np.array(fittings, float) if settings.meter else np.minimum(ends, as_of) - ages * settings.seconds
    )
    names = sorted({name for own in values for name in own}) if any(values) else []
    columns = {
        name: np.fromiter((own.get(name) for own in values), object, len(values))
        for name in names[:_MOST_NAMES]
    }
    return Lives(
        entry=np.array(entry, float),
        age=ages,
        failed=np.array(failures, bool),
        count=np.ones(len(rows)),
        in_service=in_service,
        pace=pace,
        position=np.repeat(np.arange(len(counts)), counts).astype(np.int64),
        group=np.array(group, str),
        size=columns.pop(_SIZE).astype(float) if _SIZE in columns else np.full(len(rows), np.nan),
        fitted=fitted / DAY,
        last_good=np.array(last_good, float),
        attributes=columns,
        hindsight=frozenset(hindsight),
    )


def _values_during(rows: Sequence[Observation], descriptions: Sequence[Description]) -> list[_Values]:
    """The attributes and the size of each row: the last that were given before it ended.

    What is given with a job may tell of its outcome, so it holds for earlier lives only if it never changes.
    """
    given = [
        dict(one.attributes, **{_SIZE: one.size}) if one.size else dict(one.attributes)
        for one in descriptions
    ]
    if len(given) == 1:
        return [given[0]] * len(rows)
    first: dict[str, tuple[float | str, bool]] = {}
    changing = set()
    for description, own in zip(descriptions, given, strict=True):
        for name, value in own.items():
            if first.setdefault(name, (value, description.is_sighting))[0] != value:
                changing.add(name)
    states = [
        {
            name: value
            for name, (value, is_sighting) in first.items()
            if is_sighting or name == _SIZE or name not in changing
        }
    ]
    for own in given:
        states.append(states[-1] | own)
    times = [one.time for one in descriptions]
    return [states[bisect_left(times, row.ended)] for row in rows]


def _fitting_times(rows: Sequence[Observation], timeline: Timeline) -> list[float]:
    """By a meter, a unit's age does not tell when it was new."""
    fittings = (math.nan, *timeline.fittings)
    return [fittings[bisect_left(timeline.fittings, row.ended)] for row in rows]


def _with_usual_pace(paces: Sequence[float | None]) -> list[float]:
    """A unit whose meter has shown no rate is given the others' mean."""
    rated = [pace for pace in paces if pace is not None]
    usual = sum(rated) / len(rated) if rated else 0.0
    return [usual if pace is None else pace for pace in paces]
