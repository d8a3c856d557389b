"""Tells from the dates alone whether a column's values stand for separate units.

Units that wear out are replaced at fairly even gaps, but the mixed jobs of several come unevenly. Splitting
them by a column that means nothing leaves them as uneven. Splitting them by unit makes them even again.
"""

from collections.abc import Hashable, Sequence

import numpy as np

from wearplan.numerics.arrays import Floats, Ints

_FEWEST_GAPS = 8
_SHUFFLES = 300
_UNEVEN = 0.55  # the coefficient of variation of a Weibull life whose shape is about 1.9


def separates_units(places: Sequence[Hashable], times: Sequence[float], labels: Sequence[str]) -> bool:
    """Each job has a place, a time and a label. The split must beat every shuffle of the labels."""
    place, label, time = _codes(places), _codes(labels), np.array(times)
    order = np.lexsort((time, place))
    place, label, time = place[order], label[order], time[order]
    # Labels that follow one another, as contractors do, switch once each. Units side by side take turns.
    switches = np.count_nonzero((np.diff(label) != 0) & (np.diff(place) == 0))
    if switches < len(set(zip(place, label, strict=True))) - len(set(place)) + 3:
        return False
    together, apart = _unevenness(place, 0 * label, time), _unevenness(place, label, time)
    if not (together > _UNEVEN and apart < min(_UNEVEN, 0.8 * together)):
        return False
    random = np.random.default_rng(0)
    shuffles = (label[np.lexsort((random.random(len(label)), place))] for _ in range(_SHUFFLES))
    return all(_unevenness(place, shuffled, time) > apart for shuffled in shuffles)


def _codes(names: Sequence[Hashable]) -> Ints:
    numbers = {name: number for number, name in enumerate(dict.fromkeys(names))}
    return np.array([numbers[name] for name in names], np.int64)


def _unevenness(place: Ints, label: Ints, time: Floats) -> float:
    """The coefficient of variation of the gaps at each place and label, each over its label's mean gap."""
    order = np.lexsort((time, label, place))
    follows = (np.diff(place[order]) == 0) & (np.diff(label[order]) == 0)
    gaps, labels = np.diff(time[order])[follows] + 1, label[order][1:][follows]
    freedom = len(gaps) - len(set(labels))
    if freedom < _FEWEST_GAPS:
        return np.inf
    means = np.bincount(labels, gaps)[labels] / np.bincount(labels)[labels]
    return float(np.sqrt(np.sum((gaps / means - 1) ** 2) / freedom))
