"""Warns of what the gaps between jobs show: several units at one position, and assets that have gone."""

import numpy as np

from wearplan_service.files.fields.evenness import numbered
from wearplan_service.files.records.audit import SortedEvents, described, note
from wearplan_service.files.records.log import Log
from wearplan_service.files.records.register import Register
from wearplan_service.files.records.repeats import JOBS
from wearplan_service.times import YEAR

_FEWEST_GAPS = 30
_SURPRISE = -3.0  # standard errors
_SHORTEST_SILENCE = 2 * YEAR


def note_shared_positions(log: Log, events: SortedEvents) -> None:
    """One unit's lives are independent. The mixed gaps of several units that wear are not: they even out.

    With d the gaps less their position's mean, and n its number of gaps, a sum S of m gaps in a row has
    E[S^2] = m mean(d^2) (n - m) / (n - 1) if their order is chance. The ratio of the two sides over N gaps
    has the variance 2 (2m - 1) (m - 1) / (3 m N) (Lo and MacKinlay, 1988).
    """
    earlier, later = events.pairs(*JOBS)
    distinct = events.time[later] > events.time[earlier]
    earlier, later = earlier[distinct], later[distinct]
    if len(later) < _FEWEST_GAPS:
        return
    place, gap = events.place[later], events.time[later] - events.time[earlier]
    part, count = (
        numbered([position.part for position in events.positions])[place],
        np.bincount(place)[place],
    )
    spread = gap / (np.bincount(place, gap)[place] / count) - 1
    variance, totals = np.bincount(place, spread**2)[place] / count, np.concatenate(([0], np.cumsum(spread)))
    gaps = np.bincount(part)
    # Swaps by the calendar even the gaps out too.
    mostly_failures = np.bincount(part, events.are("replaced")[later]) < gaps / 4
    uneven = np.bincount(part, spread**2) > 0.25 * gaps
    lowest = np.zeros(len(gaps))
    for run in (2, 4, 8):
        start = np.flatnonzero(place[: 1 - run] == place[run - 1 :])
        start = start[count[start] >= 2 * run]
        expected = run * variance[start] * (count[start] - run) / (count[start] - 1)
        seen, chance, runs = (
            np.bincount(part[start], weights, len(gaps))
            for weights in ((totals[start + run] - totals[start]) ** 2, expected, None)
        )
        ratio = (seen + 1e-9) / (chance + 1e-9)
        score = np.log(ratio) * np.sqrt(runs * 3 * run / (2 * (2 * run - 1) * (run - 1)))
        lowest = np.minimum(lowest, np.where((runs >= _FEWEST_GAPS) & (ratio < 0.8), score, 0))
    for shared in np.flatnonzero((lowest < _SURPRISE) & mostly_failures & uneven):
        event = events.event(later[part == shared][0])
        note(log, event, "shared_position", f"the gaps between jobs on {event.position.part} even out")


def note_silent_assets(log: Log, events: SortedEvents, register: Register) -> None:
    """The silence must last years, and far longer than the usual gaps. A register knows better."""
    if not len(events.time) or np.ptp(events.time) < _SHORTEST_SILENCE:
        return
    asset = numbered([position.asset for position in events.positions])[events.place]
    order = np.lexsort((events.time, asset))
    follows = np.diff(asset[order]) == 0
    gaps = np.diff(events.time[order])[follows]
    if np.count_nonzero(gaps) < _FEWEST_GAPS / 3:
        return
    longest = max(_SHORTEST_SILENCE, 2 * float(np.quantile(gaps[gaps > 0], 0.99)))
    lasts = order[np.append(~follows, True)]
    silences = events.time.max() - events.time[lasts]
    for last, silence in zip(lasts[silences > longest], silences[silences > longest], strict=True):
        event = events.event(last)
        listed = event.position.asset in register.assets
        if event.type in JOBS and log.origin(event).result.is_log and not listed:
            note(log, event, "silent_asset", f"{described(event)}: nothing for {silence / YEAR:.1f} years")
