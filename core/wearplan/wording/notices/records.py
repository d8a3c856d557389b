"""Notices on what the records lack, and on what they show that the user should look into."""

from collections.abc import Iterator

import numpy as np

from wearplan.advice import Notice
from wearplan.case import Case
from wearplan.evidence import Ages
from wearplan.lifetime import predictive
from wearplan.models.fitted import Fitted
from wearplan.models.sample import Sample
from wearplan.wording.quantities import chance, counted, estimated, group_name, listed, number, rounded

_REALLY_DIFFER = 0.9
_MOST_AGES = 5


def on_missing_fit(case: Case, sample: Sample) -> Iterator[Notice]:
    yield from _left_out(sample)
    if not sample.failures:
        remedy = "Give a prior on the life" if case.method == "bayes" else "Use method bayes with a prior"
        yield Notice("no_failures", f"No failure has been seen. {remedy} to plan before the first one.")
    elif not sample.watched:
        yield Notice("no_exposure", "No unit was watched for any length of time, so no rate can be fitted.")
    else:
        yield Notice(
            "no_best_fit",
            "The likelihood has no maximum at any usable shape, as when every failure is at the longest "
            "life. Use method bayes, or give the shape.",
        )


def on_records(part: Fitted) -> Iterator[Notice]:
    yield from _left_out(part.sample)
    if not part.sample.failures:
        yield Notice("prior_only", "No failure has been seen, so the advice rests mostly on the prior.")
    elif not part.case.evidence.censored.weight.any():
        yield Notice(
            "no_survivors",
            "The records hold failures alone. If units that are still running, or were taken out working, "
            "are missing, the life comes out too short and the replacement age too early. "
            "Add those survivors with their ages, unless every unit really has failed.",
        )
    yield from _on_finds(part.case)
    if (early := part.pattern.early) and early.weight.sum() >= 0.5:
        yield Notice(
            "early_failures",
            f"{counted(early.weight.sum(), 'failure')} came far too early for the rest, "
            f"at {_ages(early, part.case.unit)}. Planned replacement cannot prevent such failures: "
            "look at how the part is fitted, and at its supply.",
        )
    if part.groups_differ is not None and part.groups_differ >= _REALLY_DIFFER:
        yield _groups_differ(part, part.groups_differ)


def _on_finds(case: Case) -> Iterator[Notice]:
    """A defect that is logged as a planned swap makes the part seem to need no inspections."""
    if case.policy != "inspect" or not case.fleet.count.any():
        return
    swapped = round(case.evidence.censored.weight.sum() - case.fleet.count.sum())
    if swapped > case.evidence.failure_count / 4:
        yield Notice(
            "finds_not_counted",
            f"{counted(swapped, 'unit')} came out with no failure. If inspections found defects in them, the "
            "life comes out too long and the inspections too few: record each find as failed.",
        )


def _left_out(sample: Sample) -> Iterator[Notice]:
    if sample.zero_failures:
        yield Notice(
            "zero_age_failures",
            f"{counted(sample.zero_failures, 'failure')} at age zero told nothing of wear, and "
            f"{'was' if sample.zero_failures == 1 else 'were'} left out of the fit.",
        )


def _ages(early: Ages, unit: str | None) -> str:
    *first, last = sorted({rounded(age) for age in early.age.tolist()})
    # A tally's points, whose weights are not whole, are not the failures' own ages.
    if len(first) >= _MOST_AGES or (early.weight % 1).any():
        return f"ages {f'from about {number(first[0])} to' if first else 'near'} {estimated(last, unit)}"
    return f"age{'s' * bool(first)} {listed([*map(number, first), estimated(last, unit)])}"


def _groups_differ(part: Fitted, sure: float) -> Notice:
    medians = {name: predictive([one.lifetime]).log_quantile(0.5)[0] for name, one in part.groups.items()}
    worst, *_, best = sorted(medians, key=lambda name: medians[name])
    times = float(f"{np.exp(min(medians[best] - medians[worst], 50)):.2g}")
    return Notice(
        "groups_differ",
        f"The groups really differ ({chance(sure)} sure): the life for {group_name(best)} is about "
        f"{number(times)} times that for {group_name(worst)}.",
    )
