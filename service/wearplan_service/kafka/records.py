"""Stores what Kafka records hold: events, changes of terms, or state. What cannot be used is rejected.

Consuming and rebuilding both go through `RecordWriter`.
"""

import time
from collections import Counter
from collections.abc import Container, Iterable, Iterator, Sequence
from datetime import tzinfo
from typing import NamedTuple

from aiokafka import ConsumerRecord
from pydantic import ValidationError

from wearplan_service import backup, counters
from wearplan_service.engine.service import Service
from wearplan_service.errors import faults
from wearplan_service.messages.envelope import Unpacked, rejection, unpack
from wearplan_service.messages.events import BadEvent, Event, id_taken
from wearplan_service.messages.published import Rejection
from wearplan_service.messages.state import State
from wearplan_service.messages.terms import BadTerms
from wearplan_service.settings.kafka import KafkaSettings
from wearplan_service.store.outbox import Entry

Place = tuple[str | None, int | None]
"""A record's `source`, and an event's index in that record."""

_EVENTS_A_BATCH = 2000
_LONGEST_KEY = 1000  # bytes of a rejected record's key that are kept, so that the rejection always fits


def source(record: ConsumerRecord) -> str:
    return f"{record.topic}/{record.partition}/{record.offset}"


def unpack_record(record: ConsumerRecord, zone: tzinfo, now: float) -> Unpacked:
    attributes = {
        name[3:]: value.decode(errors="replace")
        for name, value in record.headers
        if value is not None and name.startswith("ce_")
    }
    return unpack(record.value or b"", zone, now, attributes)


class _Batch(NamedTuple):
    events: list[Event]
    places: list[tuple[ConsumerRecord, int]]
    """The record that each event came in, and its index there."""
    unreadable: list[tuple[ConsumerRecord, Rejection]]


class RecordWriter:
    """A replay passes the places that were `rejected` the first time, so that they stay rejected."""

    def __init__(self, service: Service, kafka: KafkaSettings, rejected: Container[Place] = ()) -> None:
        self._service = service
        self._kafka = kafka
        self._rejected = rejected
        self.added: Counter[str] = Counter()
        """How many `events` and `state` records the store lacked."""

    async def write(self, records: Sequence[ConsumerRecord]) -> None:
        """Returns once all that the records hold, or its rejection, is durable. It is safe to repeat."""
        events, state = self._kafka.topic("events"), self._kafka.topic("state")
        for record in records:
            if record.topic != events and (source(record), None) not in self._rejected:
                try:
                    await (self._restore(record) if record.topic == state else self._change_terms(record))
                except BadEvent as fault:
                    await self._reject([(record, rejection(fault, None, record.value or b""))])
        for batch in self._batches(record for record in records if record.topic == events):
            await self._record(batch)

    async def _restore(self, record: ConsumerRecord) -> None:
        """Most of these are the service's own copies coming back, which change nothing."""
        if record.value is None:  # an operator has deleted this key from the topic
            return
        try:
            state = State.model_validate_json(record.value)
        except ValidationError as error:
            field, reason = faults(error)[0]
            raise BadEvent(field or None, reason) from None
        self.added["state"] += await backup.restore(self._service.store, state)

    async def _change_terms(self, record: ConsumerRecord) -> None:
        try:
            part = (record.key or b"").decode()
        except UnicodeDecodeError:
            raise BadEvent("part", "the record's key must be a part's name, in UTF-8") from None
        try:
            await self._service.terms.receive(
                part,
                record.value or b"",
                stream=f"{record.topic}/{record.partition}",
                offset=record.offset,
                sent=record.timestamp / 1000,
            )
        except BadTerms as fault:
            raise BadEvent(fault.field, fault.reason) from None

    def _batches(self, records: Iterable[ConsumerRecord]) -> Iterator[_Batch]:
        batch, zone, now = _Batch([], [], []), self._service.settings.timezone, time.time()
        for record in records:
            events, rejections = unpack_record(record, zone, now)
            for index, event in events.items():
                if not self._rejected or (source(record), index) not in self._rejected:
                    batch.events.append(event)
                    batch.places.append((record, index))
            for why in rejections:
                if (source(record), why.index) not in self._rejected:
                    batch.unreadable.append((record, why))
            if len(batch.events) + len(batch.unreadable) >= _EVENTS_A_BATCH:
                yield batch
                batch = _Batch([], [], [])
        if batch.events or batch.unreadable:
            yield batch

    async def _record(self, batch: _Batch) -> None:
        outcomes = await self._service.record(batch.events, from_kafka=True)
        self.added["events"] += outcomes.count("accepted")
        conflicting = [
            (record, rejection(id_taken(event), index, event.as_message()))
            for event, (record, index), outcome in zip(batch.events, batch.places, outcomes, strict=True)
            if outcome == "rejected"
        ]
        await self._reject(batch.unreadable + conflicting)
        counters.count_events({"rejected": len(batch.unreadable)})

    async def _reject(self, rejections: Iterable[tuple[ConsumerRecord, Rejection]]) -> None:
        await self._service.outbox.add(
            Entry(
                "rejected",
                (record.key or b"")[:_LONGEST_KEY],
                why.model_copy(update={"source": source(record)}).model_dump_json().encode(),
            )
            for record, why in rejections
        )
