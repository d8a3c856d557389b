"""Stores what Kafka records hold: events, readings, changes of terms, or state. What is bad is rejected.

Consuming and rebuilding both go through `RecordWriter`.
"""

import time
from collections import Counter, deque
from collections.abc import Container, Iterable, Iterator, Sequence
from datetime import tzinfo

from aiokafka import ConsumerRecord
from pydantic import ValidationError

from wearplan_service import backup, counters
from wearplan_service.engine.readings import record_readings, too_many, unpack_readings
from wearplan_service.engine.service import Service
from wearplan_service.errors import faults
from wearplan_service.messages.envelope import Unpacked, rejection, unpack
from wearplan_service.messages.events import BadEvent, Event, id_taken
from wearplan_service.messages.published import Rejection
from wearplan_service.messages.readings import Reading
from wearplan_service.messages.state import State
from wearplan_service.messages.terms import BadTerms
from wearplan_service.settings.kafka import KafkaSettings
from wearplan_service.store.planning.outbox import Entry

Place = tuple[str | None, int | None]
"""A record's `source`, and an event's index in that record."""

_MOST_EVENTS_HELD = 20_000  # a fetch of compressed arrays can hold far more
_REJECTIONS_A_WRITE = 50  # few enough to fit in what a nearly full Redis has left
_LONGEST_KEY = 1000  # bytes of a rejected record's key that are kept, so that the rejection always fits


def source(record: ConsumerRecord) -> str:
    return f"{record.topic}/{record.partition}/{record.offset}"


def unpack_record(record: ConsumerRecord, zone: tzinfo, now: float, left_out: list[Rejection]) -> Unpacked:
    return unpack(record.value or b"", zone, now, _attributes(record), left_out)


def _attributes(record: ConsumerRecord) -> dict[str, str]:
    """Its CloudEvents headers."""
    return {
        name[3:]: value.decode(errors="replace")
        for name, value in record.headers or ()
        if value is not None and name.startswith("ce_")
    }


class RecordWriter:
    """A replay passes the places that were `rejected` the first time, so that they stay rejected."""

    def __init__(self, service: Service, kafka: KafkaSettings, rejected: Container[Place] = ()) -> None:
        self._service = service
        self._kafka = kafka
        self._rejected = rejected
        self.added: Counter[str] = Counter()
        """How many `events` and `state` records the store lacked, and how many `readings` it took."""
        self._in_hand: Sequence[ConsumerRecord] = ()
        self._reported: set[Place] = set()

    async def write(self, records: Sequence[ConsumerRecord]) -> None:
        """Returns once all that the records hold, or its rejection, is durable. It is safe to repeat."""
        if records is not self._in_hand:
            self._in_hand, self._reported = records, set()
        topic = self._kafka.topic
        events, readings, state = topic("events"), topic("readings"), topic("state")
        for record in records:
            if record.topic not in (events, readings) and (source(record), None) not in self._rejected:
                try:
                    await (self._restore(record) if record.topic == state else self._change_terms(record))
                except BadEvent as fault:
                    await self._reject([(record, rejection(fault, None, record.value or b""))])
        waiting = deque(record for record in records if record.topic == events)
        while waiting:
            await self._record_some(waiting)
        waiting = deque(record for record in records if record.topic == readings)
        while waiting:
            await self._record_some_readings(waiting)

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

    async def _record_some(self, waiting: deque[ConsumerRecord]) -> None:
        """Takes records off `waiting`. Each is parsed only as the recorder asks for its events."""
        zone, now = self._service.settings.timezone, time.time()
        taken: list[tuple[ConsumerRecord, int, Event]] = []
        unreadable: list[tuple[ConsumerRecord, Rejection]] = []
        left_out: list[tuple[ConsumerRecord, Rejection]] = []

        def events() -> Iterator[Event]:
            while waiting and len(taken) + len(unreadable) < _MOST_EVENTS_HELD:
                record = waiting.popleft()
                faults: list[Rejection] = []
                found, rejections = unpack_record(record, zone, now, faults)
                if faults and (source(record), None) not in self._rejected:
                    # With an index, a rebuild would take the whole event for rejected.
                    left_out.append((record, _summed_up(faults)))
                for why in rejections:
                    if (source(record), why.index) not in self._rejected:
                        unreadable.append((record, why))
                for index, event in found.items():
                    if not self._rejected or (source(record), index) not in self._rejected:
                        taken.append((record, index, event))
                        yield event

        outcomes = await self._service.record_from_kafka(events())
        self.added["events"] += outcomes.count("accepted")
        conflicting = [
            (record, rejection(id_taken(event), index, event.as_message()))
            for (record, index, event), outcome in zip(taken, outcomes, strict=True)
            if outcome == "rejected"
        ]
        await self._reject(unreadable + conflicting + left_out)
        counters.count_events({"rejected": len(unreadable)})

    async def _record_some_readings(self, waiting: deque[ConsumerRecord]) -> None:
        """Takes records off `waiting`."""
        zone, now = self._service.settings.timezone, time.time()
        taken: list[tuple[ConsumerRecord, int, Reading]] = []
        rejections: list[tuple[ConsumerRecord, Rejection]] = []
        while waiting and len(taken) + len(rejections) < _MOST_EVENTS_HELD:
            record = waiting.popleft()
            found, unreadable = unpack_readings(record.value or b"", zone, now, _attributes(record))
            rejections += [
                (record, why) for why in unreadable if (source(record), why.index) not in self._rejected
            ]
            for index, reading in found.items():
                if not self._rejected or (source(record), index) not in self._rejected:
                    taken.append((record, index, reading))

        refused = await record_readings(self._service, [reading for *_, reading in taken], copy=False)
        self.added["readings"] += len(taken) - len(refused)
        await self._reject(rejections + [(taken[at][0], too_many(*taken[at][1:])) for at in sorted(refused)])
        counters.count_readings(rejected=len(rejections))

    async def _reject(self, rejections: Iterable[tuple[ConsumerRecord, Rejection]]) -> None:
        """A write that is tried again goes on where it stopped, so it ends even if Redis cannot hold all."""
        left = [
            (record, why) for record, why in rejections if (source(record), why.index) not in self._reported
        ]
        for at in range(0, len(left), _REJECTIONS_A_WRITE):
            some = left[at : at + _REJECTIONS_A_WRITE]
            await self._service.outbox.add(_entry(record, why) for record, why in some)
            self._reported.update((source(record), why.index) for record, why in some)


def _summed_up(faults: Sequence[Rejection]) -> Rejection:
    """One message for the bad attributes in a record, whose events count without them."""
    first, others = faults[0], f", as were {len(faults) - 1:,} more in this record" if faults[1:] else ""
    reason = f"{first.reason}. It was left out of event {first.index}{others}, and no event was lost"
    return first.model_copy(update={"index": None, "reason": reason})


def _entry(record: ConsumerRecord, why: Rejection) -> Entry:
    body = why.model_copy(update={"source": source(record)}).model_dump_json()
    return Entry("rejected", (record.key or b"")[:_LONGEST_KEY], body.encode())
