"""The spares left in the storeroom: the last count, less one for each later job that fitted a new unit."""

from collections.abc import Iterator

from wearplan.advice import Notice
from wearplan_service.messages.published import StockCount
from wearplan_service.settings import Settings
from wearplan_service.times import to_moment


def stock_count(settings: Settings, part: str, fitted: int) -> StockCount | None:
    """`fitted` is the number of such jobs after `settings.counted_at(part)`. None if no count has a time."""
    counted, time = settings.of(part).on_hand, settings.counted_at(part)
    # The units of a pool come back from repair, so no job uses one up.
    if counted is None or time is None or settings.of(part).repair_time:
        return None
    return StockCount(counted=counted, counted_at=to_moment(time), used=fitted)


def about_stock(count: StockCount | None, settings: Settings) -> Iterator[Notice]:
    if count and count.used > count.counted:
        day = count.counted_at.astimezone(settings.timezone).date()
        yield Notice(
            "stock_overdrawn",
            f"The count of {day} is overdrawn by {count.used - count.counted:,}: it found "
            f"{count.counted:,} on hand, and jobs have used {count.used:,} since. The stock is taken as 0. "
            "A delivery may not have been entered, so count again.",
        )
