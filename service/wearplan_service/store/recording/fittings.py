"""Keeps the time of each job that fitted a new unit, so as to count the spares used since a stock count.

PART fittings         hash: period -> how many such jobs it had. A period is 30 days, numbered from 1970
PART fittings:PERIOD  string: for each job its time, and 1; or -1 if that job turned out to be a mistake
"""

from collections.abc import Mapping

import numpy as np

from wearplan_service.store.server.connection import Store
from wearplan_service.times import DAY

PERIOD = 30 * DAY
_ENTRY = np.dtype([("time", "<f8"), ("count", "i1")])  # as `record.lua` packs it


async def count_since(store: Store, times: Mapping[str, float]) -> dict[str, int]:
    """For each part, the jobs after its time."""
    periods = {part: int(np.floor(time / PERIOD)) for part, time in times.items()}
    pipe = store.redis.pipeline(transaction=False)
    for part, period in periods.items():
        key = store.keys.of_part(part, "fittings")
        pipe.hgetall(key).get(f"{key}:{period}")
    found, counts = await pipe.execute(), {}
    for part, totals, packed in zip(times, found[::2], found[1::2], strict=True):
        entries = np.frombuffer(packed or b"", _ENTRY)
        later = sum(int(count) for period, count in totals.items() if int(period) > periods[part])
        counts[part] = later + int(entries["count"][entries["time"] > times[part]].sum())
    return counts
