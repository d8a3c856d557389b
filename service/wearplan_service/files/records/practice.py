"""What a log shows of present practice: the interval of each part's swaps, and what its jobs cost."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from statistics import fmean

import numpy as np

from wearplan.numerics.arrays import Floats
from wearplan.wording.quantities import counted, plural
from wearplan_service.files.fields.evenness import numbered
from wearplan_service.files.findings import SheetResult
from wearplan_service.files.records.audit import SortedEvents
from wearplan_service.files.records.log import Log
from wearplan_service.messages.uploads import ProposedTerms
from wearplan_service.settings import Settings
from wearplan_service.times import SECONDS

_FEWEST_SWAPS, _FEWEST_COSTS = 5, 3
_WIDTH, _SHARE = 0.15, 0.6  # a cluster has this share of the swaps within this much of their median


def note_practice(log: Log, events: SortedEvents, settings: Settings) -> None:
    """Each proposal goes to the result of the sheet that shows it."""
    _note_intervals(log, events, settings)
    costs: dict[str, dict[str, list[float]]] = defaultdict(lambda: defaultdict(list))
    for (name, kind), amounts in log.costs.items():
        costs[settings.part_named(name)]["planned" if kind == "replaced" else "failed"] += amounts
    if log.costed:
        log.costed.proposed_terms += (
            proposal
            for part, kinds in costs.items()
            for proposal in _costs(part, kinds["planned"], kinds["failed"])
        )


def chosen_terms(results: Sequence[SheetResult]) -> Iterator[tuple[SheetResult, str, dict[str, float]]]:
    """Each part's proposed terms that its sheet's `terms_from_log` accepts."""
    for result in results:
        for proposal in result.proposed_terms:
            terms = proposal.terms
            if chosen := {name: terms[name] for name in terms.keys() & result.options.terms_from_log}:
                yield result, proposal.part, chosen


def _note_intervals(log: Log, events: SortedEvents, settings: Settings) -> None:
    earlier, later = events.pairs("installed", "failed", "replaced", "removed")
    swapped = events.are("replaced")[later] & ~events.are("removed")[earlier]
    swapped &= events.time[later] > events.time[earlier]
    earlier, later = earlier[swapped], later[swapped]
    names = [position.part for position in events.positions]
    parts, number = dict.fromkeys(names), numbered(names)[events.place[later]]
    order = np.argsort(number, kind="stable")
    edges = np.searchsorted(number[order], np.arange(1, len(parts)))
    for part, swaps in zip(parts, np.split(order, edges), strict=False):
        terms = settings.of(part)
        if len(swaps) < _FEWEST_SWAPS:
            continue
        ages = (events.time[later[swaps]] - events.time[earlier[swaps]]) / SECONDS[terms.time_unit]
        if terms.meter:
            start, end = (
                np.array([events.event(at).meter for at in ends[swaps]], float) for ends in (earlier, later)
            )
            ages = (end - start)[end > start]
        result = log.origin(events.event(later[swaps[0]])).result
        result.proposed_terms += _interval(part, ages, terms.meter or plural(terms.time_unit))


def _interval(part: str, ages: Floats, unit: str) -> Iterator[ProposedTerms]:
    if len(ages) < _FEWEST_SWAPS:
        return
    close = ages[np.abs(ages / np.median(ages) - 1) <= _WIDTH]
    if len(close) >= max(_FEWEST_SWAPS, _SHARE * len(ages)):
        interval = _rounded(float(np.median(close)))
        why = f"{len(close):,} of {len(ages):,} planned swaps came at about {interval:,g} {unit}."
        yield ProposedTerms(part=part, terms={"present_interval": interval}, why=why)


def _costs(part: str, planned: Sequence[float], failed: Sequence[float]) -> Iterator[ProposedTerms]:
    if min(len(planned), len(failed)) >= _FEWEST_COSTS:
        terms = {"cost_planned": _rounded(fmean(planned)), "cost_failure": _rounded(fmean(failed))}
        why = (
            f"{counted(len(planned), 'planned swap')} cost {terms['cost_planned']:,.12g} on average, and "
            f"{counted(len(failed), 'failure')} {terms['cost_failure']:,.12g}. "
            "A log seldom counts lost output."
        )
        yield ProposedTerms(part=part, terms=terms, why=why)


def _rounded(value: float) -> float:
    return float(f"{value:.3g}")
