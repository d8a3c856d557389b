"""Reads the events out of Kafka records, and remembers which record each came in."""

import time
from collections.abc import Container, Iterable, Iterator, Sequence
from datetime import tzinfo

from aiokafka import ConsumerRecord

from wearplan_service.messages.envelope import rejection, unpack
from wearplan_service.messages.events import Event, id_taken
from wearplan_service.messages.published import Rejection
from wearplan_service.store.outbox import Entry
from wearplan_service.store.recorder import Outcome

_EVENTS_A_BATCH = 2000
_LONGEST_KEY = 1000  # bytes; a whole key as long as a record may be would leave no room for the reason


def source(record: ConsumerRecord) -> str:
    return f"{record.topic}/{record.partition}/{record.offset}"


class Batch:
    def __init__(self) -> None:
        self.events: list[Event] = []
        self.rejected: list[Entry] = []
        self.unreadable = 0
        self._places: list[tuple[ConsumerRecord, int]] = []

    def read(self, record: ConsumerRecord, zone: tzinfo, now: float) -> None:
        attributes = {
            name[3:]: value.decode(errors="replace")
            for name, value in record.headers
            if value is not None and name.startswith("ce_")
        }
        events, rejections = unpack(record.value or b"", zone, now, attributes)
        for index, event in events.items():
            self.events.append(event)
            self._places.append((record, index))
        for one in rejections:
            self._reject(record, one)
            self.unreadable += 1

    def refuse_taken(self, outcomes: Sequence[Outcome]) -> None:
        """Rejects the events whose ids the store has bound to other content."""
        for event, (record, index), outcome in zip(self.events, self._places, outcomes, strict=True):
            if outcome == "rejected":
                self._reject(record, rejection(id_taken(event), index, event.as_message()))

    def without(self, places: Container[tuple[str | None, int | None]]) -> list[Event]:
        """`places` are sources, each with an index in its record."""
        return [
            event
            for event, (record, index) in zip(self.events, self._places, strict=True)
            if (source(record), index) not in places
        ]

    def _reject(self, record: ConsumerRecord, why: Rejection) -> None:
        body = why.model_copy(update={"source": source(record)}).model_dump_json()
        self.rejected.append(Entry("rejected", (record.key or b"")[:_LONGEST_KEY], body.encode()))


def batches(records: Iterable[ConsumerRecord], zone: tzinfo) -> Iterator[Batch]:
    batch, now = Batch(), time.time()
    for record in records:
        batch.read(record, zone, now)
        if len(batch.events) + batch.unreadable >= _EVENTS_A_BATCH:
            yield batch
            batch = Batch()
    if batch.events or batch.rejected:
        yield batch
