"""Answers scrapes. The shared figures come from one worker alone, so that summing them counts each once."""

import asyncio
import logging
import math
import time
from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass
from uuid import uuid4

from prometheus_client import Metric, disable_created_metrics, generate_latest
from prometheus_client.core import GaugeMetricFamily
from prometheus_client.registry import Collector

from wearplan_service.engine.service import Service
from wearplan_service.metrics import REGISTRY, SHARED
from wearplan_service.metrics.fleet import read_fleet
from wearplan_service.store.connection import StoreError
from wearplan_service.store.leases import TERM

log = logging.getLogger(__name__)

_REMEMBERED = 300  # seconds for which Prometheus goes on using a sample
_PATIENCE = 4  # seconds, which with the checks' must stay below a scrape's usual time-out of 10

disable_created_metrics()  # type: ignore[no-untyped-call]


class Exporter:
    """A scrape wins the lease, and not a job, lest it go to a worker that nobody scrapes."""

    def __init__(self, service: Service) -> None:
        self._service = service
        self._holder = uuid4().hex
        self._exported = -math.inf

    async def scrape(self, ready: Mapping[str, bool]) -> bytes:
        states = GaugeMetricFamily("wearplan_ready", "1 if this worker can use it.", labels=["dependency"])
        for dependency, state in ready.items():
            states.add_metric([dependency], state)
        shared = await self._shared() if ready["redis"] else []
        return generate_latest(REGISTRY) + generate_latest(_Fixed([states, *shared]))

    async def keep_lease(self) -> None:
        """A job. It holds on between scrapes, however far apart they are."""
        try:
            while True:
                await asyncio.sleep(TERM / 4000)
                if time.monotonic() - self._exported < _REMEMBERED:
                    await self._renew(TERM)
        finally:
            with suppress(StoreError):
                await self._renew(0)

    async def _shared(self) -> list[Metric]:
        try:
            async with asyncio.timeout(_PATIENCE):
                if not await self._holds_lease():
                    return []
                self._exported = time.monotonic()
                return [*await read_fleet(self._service), *[one for read in SHARED for one in await read()]]
        except (StoreError, TimeoutError) as error:
            log.warning("The metrics lack the fleet's figures: %s", str(error) or "Redis is slow to answer")
            return []

    async def _holds_lease(self) -> bool:
        # A script that declares so may write to a full Redis, which is when its figures are wanted most.
        script = """#!lua flags=allow-oom
            redis.call('SET', KEYS[1], ARGV[1], 'NX', 'PX', ARGV[2])
            return redis.call('GET', KEYS[1]) == ARGV[1]"""
        return bool(
            await self._service.store.redis.eval(
                script, 1, self._service.store.keys.lease("metrics"), self._holder, TERM
            )
        )

    async def _renew(self, term: int) -> None:
        request = {"keys": [self._service.store.keys.lease("metrics")], "holder": self._holder, "term": term}
        await self._service.store.run("renew", request, guarded=False)


@dataclass
class _Fixed(Collector):
    families: list[Metric]

    def collect(self) -> Iterable[Metric]:
        return self.families
