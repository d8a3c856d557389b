"""What users should know about a part's records. The core adds notices about the fit."""

from collections.abc import Iterator

from wearplan.advice import Notice
from wearplan_service.planning.statistics import Statistics
from wearplan_service.times import DAY, to_moment

_SHORTEST_SILENCE = 30 * DAY
_MISSED_EVENTS = 5


def about_records(statistics: Statistics) -> Iterator[Notice]:
    if lives := statistics.unknown_lives:
        failures = statistics.unknown_failures
        said = (
            "1 life has no known start and was"
            if lives == 1
            else f"{lives} lives have no known start and were"
        )
        lost = f", with {_some(failures, 'failure')}" if failures else ""
        yield Notice("unknown_start", f"{said} left out{lost}.")
    if statistics.unrated:
        basis = "the other units' mean rate" if statistics.fleet.pace.any() else "no further use"
        yield Notice(
            "no_rate_of_use",
            f"Too few meter readings give no rate of use, and so no due date, for "
            f"{_some(statistics.unrated, 'unit')}. Spares assume {basis}.",
        )
    if statistics.meter_resets:
        yield Notice(
            "meter_reset",
            f"A meter that fell was taken as restarted, at {_some(statistics.meter_resets, 'position')}.",
        )
    if statistics.meter_slips:
        yield Notice(
            "meter_misread",
            f"Meter readings out of line with their neighbours were left out at "
            f"{_some(statistics.meter_slips, 'position')}.",
        )


def about_silence(statistics: Statistics, latest: float, as_of: float, seconds: float) -> Iterator[Notice]:
    """Warns if, at the rate at which lives ended before, several should have ended since the last event."""
    ended = statistics.failures + statistics.censored
    if not ended or as_of - latest < _SHORTEST_SILENCE:
        return
    evidence, fleet = statistics.evidence, statistics.fleet
    watched = sum(
        sign * float(ages.age @ ages.weight)
        for sign, ages in ((1, evidence.failures), (1, evidence.censored), (-1, evidence.entries))
    )
    silent = float(fleet.pace @ fleet.count) * (as_of - latest) / seconds
    if silent and (ended + 1) * silent >= _MISSED_EVENTS * (watched - silent):
        yield Notice(
            "silent_log",
            f"The last event is from {to_moment(latest):%Y-%m-%d}, and the plan assumes that nothing has "
            "failed since. If the records stop there, plan as of that date.",
        )


def _some(count: int, noun: str) -> str:
    return f"{count} {noun}{'' if count == 1 else 's'}"
