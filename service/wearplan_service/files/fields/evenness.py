"""Tells from the dates alone whether a column separates units, or marks rows that are no replacements.

Units that wear out are replaced at fairly even gaps. The mixed jobs of several come unevenly, and so do jobs
with stray rows among them. A column that means nothing leaves the gaps as uneven, whether it splits the jobs
or leaves some out. The right one makes them even, and more so than any shuffle of its cells does.
"""

from collections.abc import Callable, Hashable, Sequence

import numpy as np

from wearplan.numerics.arrays import Floats, Ints

_FEWEST_GAPS = 8
_SHUFFLES = 500
_UNEVEN = 0.5  # the coefficient of variation of a Weibull life whose shape is about 2


def numbered(names: Sequence[Hashable]) -> Ints:
    numbers = {name: number for number, name in enumerate(dict.fromkeys(names))}
    return np.array([numbers[name] for name in names], np.int64)


class Jobs:
    """Each has a place, a time and an outcome. Cells are shuffled among jobs of one place and outcome."""

    def __init__(
        self, places: Sequence[Hashable], times: Sequence[float], outcomes: Sequence[Hashable]
    ) -> None:
        self._place, self._time, self._outcome = numbered(places), np.array(times, float), numbered(outcomes)
        self._together = _unevenness(self._place, 0 * self._place, self._time)

    def are_split_by(self, labels: Sequence[str]) -> bool:
        label, order = numbered(labels), np.lexsort((self._time, self._place))
        # Labels that follow one another, as contractors do, switch once each. Units side by side take turns.
        switches = int(np.sum((np.diff(label[order]) != 0) & (np.diff(self._place[order]) == 0)))
        in_turn = len(set(zip(self._place, label, strict=True))) - len(set(self._place))
        return switches >= in_turn + 3 and self._evens(
            label, lambda cells: _unevenness(self._place, cells, self._time)
        )

    def are_even_without(self, marked: Sequence[bool]) -> bool:
        def without(cells: Ints) -> float:
            return _unevenness(self._place[cells == 0], cells[cells == 0], self._time[cells == 0])

        return self._evens(np.array(marked, np.int64), without)

    def _evens(self, cells: Ints, unevenness: Callable[[Ints], float]) -> bool:
        if not (
            _UNEVEN < self._together < np.inf
            and (seen := unevenness(cells)) < min(_UNEVEN, 0.75 * self._together)
        ):
            return False
        random, shuffled = np.random.default_rng(0), cells.copy()
        alike = np.lexsort((self._outcome, self._place))
        for _ in range(_SHUFFLES):
            shuffled[alike] = cells[np.lexsort((random.random(len(cells)), self._outcome, self._place))]
            if unevenness(shuffled) <= seen:
                return False
        return True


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
