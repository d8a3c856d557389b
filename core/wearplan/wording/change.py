"""Words for a life that has changed."""

from wearplan.advice import LifeChange
from wearplan.wording.quantities import number


def in_short(change: LifeChange) -> str:
    """The change, for the summary."""
    fitted = f"since about {change.since}" if change.kind == "step" else "now"
    earlier = "earlier ones" if change.kind == "step" else f"in {change.since[:4]}"
    return f"This is for units fitted {fitted}, which last {as_long(change.ratio.estimate)} as {earlier}"


def of_earlier_unit(change: LifeChange) -> str:
    """Why a unit that was fitted earlier has another date than one fitted now."""
    before = f"before {change.since}" if change.kind == "step" else "earlier"
    lasts = "longer" if change.ratio.estimate < 1 else "less long"
    return f"it was fitted {before}, when units lasted {lasts} than they do now"


def as_long(ratio: float) -> str:
    return f"about {times(ratio)} as long"


def times(ratio: float) -> str:
    return f"{max(ratio, 0.01):.0%}" if ratio < 1 else f"{number(float(f'{ratio:.2g}'))} times"
