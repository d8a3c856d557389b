"""Notices on a life that has changed, and on one machine whose failures come ever faster or slower."""

from collections.abc import Iterator

from wearplan.advice import LifeChange, Notice
from wearplan.wording.change import as_long, times
from wearplan.wording.quantities import counted

_CLEAR_TREND = 2.3  # a log-rank score that chance passes once in fifty, either way


def on_change(change: LifeChange | None) -> Iterator[Notice]:
    if change is None:
        return
    ratio = change.ratio
    if change.kind == "step":
        seen = f"Units fitted since about {change.since} last {as_long(ratio.estimate)} as earlier ones"
        ask = "what changed then: the supplier, the fitting or the duty"
    else:
        seen = (
            f"Failures come ever {'faster' if ratio.estimate < 1 else 'slower'}: a unit fitted now lasts "
            f"{as_long(ratio.estimate)} as one fitted on {change.since}"
        )
        ask = "whether the machines are wearing out" if ratio.estimate < 1 else "what has been getting better"
    yield Notice(
        "life_changed",
        f"{seen} (probably {times(ratio.low or 0)} to {times(ratio.high or 0)}, going by "
        f"{counted(change.failures, 'failure')}). The advice is for a unit fitted now, and each earlier unit "
        f"keeps a date of its own. Ask {ask}.",
    )


def on_trend(score: float) -> Iterator[Notice]:
    """For one machine whose records are too short to show a change for sure."""
    if abs(score) >= _CLEAR_TREND:
        yield Notice(
            "failure_trend",
            f"Failures seem to come ever {'faster' if score > 0 else 'slower'}, though they are too few to "
            "plan on that. The advice takes each job to leave the unit as good as new. If jobs only patch "
            "it, record them as repaired, and set policy to minimal_repair.",
        )
