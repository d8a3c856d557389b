"""Answers scrapes. The shared figures come from one worker alone, so that summing them counts each once."""

import asyncio
import logging
import math
import time
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass

from prometheus_client import Metric, disable_created_metrics, generate_latest
from prometheus_client.core import GaugeMetricFamily
from prometheus_client.registry import Collector

from wearplan_service.counters import REGISTRY
from wearplan_service.engine.service import Service
from wearplan_service.health import UNAVAILABLE, Problem
from wearplan_service.metrics import SHARED
from wearplan_service.metrics.fleet import read_fleet
from wearplan_service.store.server import leases
from wearplan_service.store.server.connection import StoreError

log = logging.getLogger(__name__)

_REMEMBERED = 300  # seconds for which Prometheus goes on using a sample
_TIMEOUT = 4  # seconds. With the time for the checks, this stays below a scrape's usual time-out of 10

disable_created_metrics()  # type: ignore[no-untyped-call]


class Exporter:
    """The lease for the shared figures is taken in a scrape, so that it goes to a worker that is scraped."""

    def __init__(self, service: Service) -> None:
        self._service = service
        self._store = service.store
        self._lease = leases.OwnLease(service.store, "metrics")
        self._exported = -math.inf

    async def scrape(self) -> bytes:
        health = list(_health(self._service.checks, self._store.health.problems))
        return generate_latest(REGISTRY) + generate_latest(_Fixed(health + await self._shared()))

    async def keep_lease(self) -> None:
        """A job that keeps the lease between scrapes, however far apart they are."""
        try:
            while True:
                await asyncio.sleep(leases.TERM / 4000)
                if time.monotonic() - self._exported < _REMEMBERED:
                    with suppress(StoreError):  # the check of Redis reports this
                        await self._lease.renew()
        finally:
            await self._lease.release()

    async def _shared(self) -> list[Metric]:
        try:
            async with asyncio.timeout(_TIMEOUT):
                if not await self._lease.take():
                    return []
                self._exported = time.monotonic()
                return [*await read_fleet(self._service), *[one for read in SHARED for one in await read()]]
        except (StoreError, TimeoutError) as error:
            log.warning("The metrics lack the fleet's figures: %s", str(error) or "Redis is slow to answer")
            return []


def _health(checked: Iterable[str], problems: list[Problem]) -> Iterable[Metric]:
    ready = GaugeMetricFamily("wearplan_ready", "1 if this worker can use it.", labels=["dependency"])
    failing = {problem.component for problem in problems if problem.code == UNAVAILABLE}
    for component in checked:
        ready.add_metric([component], component not in failing)
    reported = GaugeMetricFamily(
        "wearplan_problem", "1 for each problem that /readyz names.", labels=["component", "code", "severity"]
    )
    for problem in problems:
        reported.add_metric(
            [problem.component, problem.code, "critical" if problem.critical else "warning"], 1
        )
    return ready, reported


@dataclass
class _Fixed(Collector):
    families: list[Metric]

    def collect(self) -> Iterable[Metric]:
        return self.families
