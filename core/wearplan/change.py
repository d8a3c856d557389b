"""How far the unit fitted on some date is from one fitted now, when the part's life has changed."""

import numpy as np

from wearplan.advice import LifeChange
from wearplan.numerics.arrays import Floats


def oldness(change: LifeChange, fitted: Floats) -> Floats:
    """0 for a unit fitted now, and 1 for one fitted before the change. A drift passes from one to the other.

    The log of a unit's hazard is linear in this. A unit with no date is taken to be an old one.

    >>> from wearplan.advice import Estimate
    >>> drift = LifeChange("drift", "1970-01-01", "1970-01-11", Estimate(0.5, 0.4, 0.6), 4.0, 30)
    >>> oldness(drift, np.array([-5, 2, 10, np.nan])).tolist()
    [1.0, 0.8, 0.0, 1.0]
    """
    since, until = day_number(change.since), day_number(change.until)
    days = np.nan_to_num(np.floor(fitted), nan=-np.inf)
    if change.kind == "step":
        return np.asarray(days < since, float)
    return np.asarray(np.clip((until - days) / (until - since), 0, 1))


def relative_hazard(change: LifeChange | None, fitted: Floats) -> Floats:
    """The hazard of the units fitted on these days, over that of a unit fitted now."""
    if change is None:
        return np.ones(len(fitted))
    relative = change.hazard_ratio ** -oldness(change, fitted)
    for since, hazard_ratio in change.earlier:
        relative[~(fitted >= day_number(since))] /= hazard_ratio
    return relative


def day_number(date: str) -> int:
    """The days from 1970 to an ISO date."""
    return int(np.datetime64(date, "D").astype(np.int64))


def iso_date(days: float) -> str:
    return str(np.datetime64(round(days), "D"))
