"""What users should know about a part's records. The core adds notices about the fit."""

from collections.abc import Iterator

from wearplan.advice import Notice
from wearplan.wording.quantities import counted
from wearplan_service.planning.statistics import Statistics
from wearplan_service.planning.timeline import Flaw
from wearplan_service.times import DAY, to_moment

_SHORTEST_SILENCE = 30 * DAY
_MISSED_EVENTS = 5
_NAMED_ASSETS = 3

_FLAWS = {
    Flaw.METER_RESET: "A meter that fell, or was changed, was taken as restarted, on {assets}.",
    Flaw.METER_LEAP: (
        "A meter leapt far more than its other readings allow, and that was counted as use, on {assets}. "
        "If the meter was changed, send the old and the new reading with the same time."
    ),
    Flaw.METER_MISREAD: "Meter readings out of line with the others were left out, on {assets}.",
    Flaw.NO_PART: (
        "Events that name no part were left out, on {assets}. Send them again with the part, or send "
        "`retired` if the whole asset has gone."
    ),
    Flaw.AFTER_RETIREMENT: (
        "Work after retirement was left out, on {assets}. If it is back in service, send `installed`."
    ),
}


def about_records(statistics: Statistics) -> Iterator[Notice]:
    if lives := statistics.unknown_lives:
        failures = statistics.unknown_failures
        said = (
            "1 life has no known start and was"
            if lives == 1
            else f"{lives} lives have no known start and were"
        )
        lost = f", with {counted(failures, 'failure')}" if failures else ""
        yield Notice("unknown_start", f"{said} left out{lost}.")
    if statistics.unrated:
        basis = "the other units' mean rate" if statistics.fleet.pace.any() else "no further use"
        yield Notice(
            "no_rate_of_use",
            f"Too few meter readings give no rate of use, and so no due date, for "
            f"{counted(statistics.unrated, 'unit')}. Spares assume {basis}. "
            "Send readings, or set `rate_of_use`.",
        )
    for flaw, assets in statistics.flawed_assets.items():
        yield Notice(flaw.value, _FLAWS[flaw].format(assets=_listed(assets)))


def about_silence(statistics: Statistics, latest: float, as_of: float, seconds: float) -> Iterator[Notice]:
    """Warns if, at the rate at which lives ended before, several should have ended since the last event."""
    ended = statistics.failures + statistics.censored
    if not ended or as_of - latest < _SHORTEST_SILENCE:
        return
    evidence, fleet = statistics.evidence, statistics.fleet
    exits = evidence.net_exits()
    watched = float(exits.age @ exits.weight)
    silent = float(fleet.pace @ fleet.count) * (as_of - latest) / seconds
    if silent and (ended + 1) * silent >= _MISSED_EVENTS * (watched - silent):
        yield Notice(
            "silent_log",
            f"The last event is from {to_moment(latest):%Y-%m-%d}, and the plan assumes that nothing has "
            "failed since. If the records stop there, plan as of that date.",
        )


def _listed(assets: list[str]) -> str:
    more = len(assets) - _NAMED_ASSETS
    return ", ".join(assets[:_NAMED_ASSETS]) + (f" and {counted(more, 'other asset')}" if more > 0 else "")
