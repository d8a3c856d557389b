"""Consumes events, readings, terms and state. A record is acknowledged only once it is stored."""

import asyncio
import logging
import time
from contextlib import suppress

from aiokafka import TopicPartition

from wearplan_service.engine.service import Service
from wearplan_service.health import Starting, Unavailable
from wearplan_service.kafka import clients
from wearplan_service.kafka.faust_app import App, Fetch
from wearplan_service.kafka.offsets import reconcile, skip_expired, start_again
from wearplan_service.kafka.records import RecordWriter
from wearplan_service.kafka.topics import Offsets
from wearplan_service.settings.kafka import KafkaSettings
from wearplan_service.store.lifecycle import offsets
from wearplan_service.store.server.connection import StoreError

log = logging.getLogger(__name__)

_STOP_PATIENCE = 10  # seconds


class Intake:
    def __init__(self, service: Service, kafka: KafkaSettings) -> None:
        self._service = service
        self._kafka = kafka
        self._writer = RecordWriter(service, kafka)
        self._app: App | None = None
        self._held_up: StoreError | None = None
        self._stored: Offsets = {}
        self._acknowledged: Offsets = {}
        self._committed_at = self._worked_at = 0.0
        self._heard_at = time.monotonic()
        self._has_joined = False

    async def run(self) -> None:
        """Consumes until the service stops or the app fails."""
        await reconcile(self._service.store, self._kafka)
        self._stored, self._acknowledged, self._heard_at = {}, {}, time.monotonic()
        self._has_joined = False
        self._app = app = App(self._kafka, self._take)
        starting = asyncio.create_task(app.start())
        try:
            while not self._service.stopping.is_set():
                await asyncio.sleep(0.1)
                self._watch(app, starting)
            await self._acknowledge(app)
        finally:
            self._app = None
            starting.cancel()
            with suppress(TimeoutError):
                async with asyncio.timeout(_STOP_PATIENCE):
                    await app.stop()
        await asyncio.Future()  # the service is draining, and will cancel this

    @property
    def partitions(self) -> set[TopicPartition]:
        """Those that this worker reads now."""
        return {TopicPartition(*one) for one in self._app.assigned} if self._app else set()

    async def progress(self) -> object:
        return self._worked_at

    def check(self) -> None:
        if self._held_up:
            raise Unavailable(f"Consuming waits for Redis: {self._held_up}", "It resumes by itself.")
        if self._app and self._app.joined:
            return
        # A rebalance is normal, and lasts at most as long as the group waits for a member that has died.
        if time.monotonic() > self._heard_at + 2 * self._kafka.session_timeout:
            raise ConnectionError("this worker cannot join the consumer group")
        if not self._app or not self._has_joined:
            raise Starting("not in the consumer group yet")

    def _watch(self, app: App, starting: asyncio.Task[None]) -> None:
        if app.crash_reason:
            raise app.crash_reason
        self._has_joined |= app.joined
        if starting.done():
            starting.result()
        if app.joined and not app.assigned:
            self._heard_at = self._worked_at = time.monotonic()
        elif not app.idle.is_set():
            self._heard_at = time.monotonic()
        elif time.monotonic() > self._heard_at + 2 * self._kafka.session_timeout + clients.PATIENCE:
            raise ConnectionError("the consumer has stalled")

    async def _take(self, app: App, fetch: Fetch) -> None:
        """Stores one fetch. Waiting here while Redis is away keeps the worker's place in the group."""
        while True:
            try:
                await self._store(app, fetch)
            except StoreError as error:
                if not self._held_up:
                    log.error("Consuming is held up, and will keep trying: %s", error)
                self._held_up = error
                await asyncio.sleep(1)
            else:
                break
        if self._held_up:  # the fetch that failed is now stored
            log.info("Consuming has resumed")
        self._held_up = None
        self._heard_at = self._worked_at = time.monotonic()
        if self._heard_at > self._committed_at + clients.COMMIT_EVERY:
            await self._acknowledge(app)

    async def _store(self, app: App, fetch: Fetch) -> None:
        store, kafka = self._service.store, self._kafka
        # 1. Go on only from where the store reaches. Redis can lose data, and a rebalance can drop a fetch.
        held = await offsets.stored(store, fetch.start)
        if any(held.get(partition, 0) < offset for partition, offset in fetch.start.items()):
            await reconcile(store, kafka)
            await app.rewind()
            return

        # 2. Report any records that expired just before this fetch.
        await skip_expired(store, kafka, fetch.oldest)

        # 3. Make what each record holds durable, or else its rejection.
        await self._writer.write(fetch.records)

        # 4. Note how far the store now reaches. Only that is ever acknowledged.
        if cut_back := {one: offset for one, offset in fetch.end.items() if offset < fetch.start[one]}:
            if await app.acknowledge(cut_back):  # first, or the store would seem to be behind the group
                await start_again(store, cut_back)
        elif any(held.get(partition, 0) < offset for partition, offset in fetch.end.items()):
            await offsets.extend(store, fetch.start, fetch.end)
        self._stored = fetch.end

    async def _acknowledge(self, app: App) -> None:
        stored, self._committed_at = self._stored, time.monotonic()
        if stored != self._acknowledged and await app.acknowledge(stored):
            self._acknowledged = stored
