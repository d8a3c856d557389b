"""Unpacks a request or a Kafka record: one event or an array, plain or as CloudEvents."""

from base64 import b64decode
from codecs import BOM_UTF8
from collections.abc import Mapping
from datetime import tzinfo
from hashlib import blake2b
from typing import Any, NamedTuple

from pydantic_core import from_json, to_json

from wearplan_service.messages.events import MAX_NAME, BadEvent, Event, parse_event
from wearplan_service.messages.published import Rejection

MAX_BYTES = 4 * 2**20
MAX_FILE_BYTES = 64 * 2**20  # of a file that is uploaded
MAX_EVENTS = 10_000
EVENTS_A_RECORD = 100  # at the longest names, still within Kafka's default limit on a record
_EXCERPT = 2000


class Unpacked(NamedTuple):
    events: dict[int, Event]
    """By their index in the message."""
    rejections: list[Rejection]


def unpack(
    payload: bytes,
    zone: tzinfo,
    now: float,
    attributes: Mapping[str, str] | None = None,
    left_out: list[Rejection] | None = None,
) -> Unpacked:
    """Never raises. `attributes` are CloudEvents headers, without their prefix.

    Given the list `left_out`, an event's bad attribute or size is added to it, and the event counts without.
    """
    unpacked = Unpacked({}, [])
    try:
        items = items_in(payload, attributes)
    except BadEvent as fault:
        unpacked.rejections.append(rejection(fault, None, payload))
        return unpacked

    for index, item in enumerate(items):
        faults: list[BadEvent] | None = None if left_out is None else []
        try:
            unpacked.events[index] = parse_event(opened(item), zone, now, faults)
        except BadEvent as fault:
            unpacked.rejections.append(rejection(fault, index, item))
            continue
        if faults and left_out is not None:
            left_out += (rejection(fault, index, item) for fault in faults)
    return unpacked


def rejection(fault: BadEvent, index: int | None, received: object) -> Rejection:
    raw = received if isinstance(received, bytes) else to_json(received)
    excerpt = raw[:_EXCERPT].decode(errors="replace")
    return Rejection(index=index, field=fault.field, reason=fault.reason, received=excerpt)


def items_in(payload: bytes, attributes: Mapping[str, str] | None) -> list[Any]:
    """The events or the readings in a message, not yet checked. Raises `BadEvent`."""
    if len(payload) > MAX_BYTES:
        raise BadEvent(None, f"a message may hold {MAX_BYTES:,} bytes at most")
    try:
        content = from_json(payload.removeprefix(BOM_UTF8))
    except ValueError as error:
        raise BadEvent(None, f"not JSON: {error}") from None
    if isinstance(content, list) and len(content) > MAX_EVENTS:
        raise BadEvent(None, f"a message may hold {MAX_EVENTS:,} events at most")
    if attributes and isinstance(content, dict) and "specversion" not in content:
        content = {**attributes, "specversion": "1.0", "data": content}
    return content if isinstance(content, list) else [content]


def opened(item: object) -> object:
    """The event inside a CloudEvent, whose id, source and time serve where the event has none of its own."""
    if not isinstance(item, dict) or "specversion" not in item:
        return item
    data = _decoded(item["data_base64"]) if "data_base64" in item and "data" not in item else item.get("data")
    if not isinstance(data, dict):
        raise BadEvent("data", "a CloudEvent must hold one event, as a JSON object")
    event: dict[str, Any] = {name: item[name] for name in ("id", "time") if name in item} | data
    if "id" not in data and isinstance(source := item.get("source"), str):
        event.setdefault("source", _as_name(source))
    return event


def _decoded(text: Any) -> object:
    """A producer that takes its data for bytes sends them in Base64, although they are JSON."""
    try:
        return from_json(b64decode(text, validate=True).removeprefix(BOM_UTF8))
    except (TypeError, ValueError):
        raise BadEvent("data_base64", "must be one event, as a JSON object in Base64") from None


def _as_name(source: str) -> str:
    """A CloudEvent's source has no limits, so one that cannot be a name is replaced by its digest."""
    fits = len(source) <= MAX_NAME and source.isprintable()
    return source if fits else blake2b(source.encode(), digest_size=10).hexdigest()
