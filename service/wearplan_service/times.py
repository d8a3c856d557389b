"""Times are seconds since 1970 inside the service, and ISO 8601 outside it."""

from datetime import UTC, datetime, timedelta, tzinfo
from typing import Literal

TimeUnit = Literal["hour", "day", "week", "month", "year"]

DAY = 86_400.0
YEAR = 365.25 * DAY
SECONDS: dict[TimeUnit, float] = {
    "hour": 3600.0,
    "day": DAY,
    "week": 7 * DAY,
    "month": YEAR / 12,
    "year": YEAR,
}

_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_FIRST = datetime(1, 1, 2, tzinfo=UTC).timestamp()
_LAST = datetime(9999, 1, 1, tzinfo=UTC).timestamp()


def to_seconds(moment: datetime, zone: tzinfo) -> float:
    """A moment with no offset is in the given zone."""
    return (moment if moment.tzinfo else moment.replace(tzinfo=zone)).timestamp()


def to_moment(seconds: float) -> datetime:
    return _EPOCH + timedelta(seconds=seconds)


def to_date(seconds: float) -> int:
    """A forecast time, to the second and held within the calendar: a part can outlast the year 9999."""
    return round(min(max(seconds, _FIRST), _LAST))


def parse_moment(value: object) -> datetime:
    """Only ISO 8601 will do. A bare number could be seconds, milliseconds or a spreadsheet's days."""
    if isinstance(value, datetime):
        return value
    try:
        return datetime.fromisoformat(value if isinstance(value, str) else "")
    except ValueError:
        raise ValueError("must be an ISO 8601 time, such as 2026-03-01T10:00:00Z") from None
