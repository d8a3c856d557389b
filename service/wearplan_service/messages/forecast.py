"""The forecast of work and money, as the route and the command give it."""

from datetime import datetime

from wearplan.advice import Notice
from wearplan.forecasting import By, PartWork, Work
from wearplan_service.messages.published import Message


class ForecastPeriod(Message):
    """The work under each policy between two times. Life tables have no dates, so their times are null."""

    start: datetime | None
    end: datetime | None
    advised: Work
    present: Work | None
    """Null if no part has a `present_interval`."""
    run_to_failure: Work


class Forecast(Message):
    """The planned jobs, failures, spares and money of a part, an asset or the fleet, by period."""

    as_of: datetime | None
    by: By
    part: str | None
    asset: str | None
    periods: list[ForecastPeriod]
    total: ForecastPeriod
    parts: tuple[PartWork, ...]
    """Each part's means over all the periods, under the advice."""
    notices: tuple[Notice, ...]
