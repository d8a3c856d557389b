"""Exports metrics to Prometheus: this worker's `counters`, and the figures that all workers share."""

from collections.abc import Awaitable, Callable, Iterable, Iterator
from contextlib import contextmanager

from prometheus_client import Metric

Reader = Callable[[], Awaitable[Iterable[Metric]]]

SHARED: list[Reader] = []


@contextmanager
def sharing(read: Reader) -> Iterator[None]:
    """Adds figures that are read from the store at each scrape, and exported by one worker only."""
    SHARED.append(read)
    try:
        yield
    finally:
        SHARED.remove(read)
