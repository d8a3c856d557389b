"""Writes the JSON Schemas and the AsyncAPI document from the models: `make schemas`."""

import json
import sys
from importlib.metadata import version
from pathlib import Path
from typing import Any

from pydantic import BaseModel

from wearplan_service.messages.events import EventMessage
from wearplan_service.messages.orders import OrderEvent
from wearplan_service.messages.published import Due, Recommendation, Rejection
from wearplan_service.messages.readings import ReadingMessage
from wearplan_service.messages.state import State
from wearplan_service.settings.terms import TermsPatch

_Json = dict[str, Any]

_MODELS: dict[str, type[BaseModel]] = {
    "event": EventMessage,
    "reading": ReadingMessage,
    "terms": TermsPatch,
    "state": State,
    "recommendation": Recommendation,
    "due": Due,
    "rejected": Rejection,
    "order": OrderEvent,
}
_RECEIVED = "events", "readings", "terms"
_TOPICS = {
    "recommendations": ("recommendation", "Keyed by part, and compacted."),
    "due": ("due", "Keyed by asset/part/position, and compacted."),
    "rejected": ("rejected", "Keyed as the record was received."),
}


def documents() -> dict[str, str]:
    """By file name."""
    found = {f"{name}.json": _schema(model) for name, model in _MODELS.items()} | {
        "asyncapi.json": _asyncapi()
    }
    return {name: json.dumps(document, indent=2) + "\n" for name, document in found.items()}


def _schema(model: type[BaseModel]) -> _Json:
    """In draft 7, which is AsyncAPI's."""
    received = model in (EventMessage, ReadingMessage, TermsPatch)
    schema = model.model_json_schema(
        ref_template="#/definitions/{model}", mode="validation" if received else "serialization"
    )
    if "$defs" in schema:
        schema["definitions"] = schema.pop("$defs")
    return {"$schema": "http://json-schema.org/draft-07/schema#"} | schema


def _asyncapi() -> _Json:
    channels = {
        "events": _channel("wearplan.events", "Any key, or none.", "kafka", "event", "events"),
        "readings": _channel("wearplan.readings", "Any key, or none.", "kafka", "reading", "readings"),
        "terms": _channel(
            "wearplan.terms", "Keyed by part. Each record changes the terms it names.", "kafka", "terms"
        ),
        "state": _channel(
            "wearplan.state",
            "wearplan's own copy of what is not an event, for a rebuild. Compacted.",
            "kafka",
            "state",
        ),
        **{
            topic: _channel(f"wearplan.{topic}", about, "kafka", kind)
            for topic, (kind, about) in _TOPICS.items()
        },
        "stream": _channel(
            "/v1/stream",
            "Server-sent events, each named for its message. `reset` comes before a snapshot.",
            "service",
            *(kind for kind, _ in _TOPICS.values()),
        ),
        "orders": _channel(
            None, "Posted to a webhook's url, signed to Standard Webhooks.", "receiver", "order"
        ),
    }
    messages: _Json = {name: {"payload": {"$ref": f"./{name}.json"}} for name in _MODELS}
    messages["events"] = {"payload": {"type": "array", "items": {"$ref": "./event.json"}}}
    messages["readings"] = {"payload": {"type": "array", "items": {"$ref": "./reading.json"}}}
    messages["order"] |= {
        "contentType": "application/cloudevents+json",
        "headers": _headers("webhook-id", "webhook-timestamp", "webhook-signature"),
    }
    for kind, _ in _TOPICS.values():
        messages[kind]["headers"] = _headers("ce_specversion", "ce_source", "ce_type", "ce_id", "ce_subject")
    return {
        "asyncapi": "3.0.0",
        "info": {
            "title": "wearplan",
            "version": version("wearplan"),
            "description": "Delivery is at least once. Ignore unknown fields, which later releases add.",
        },
        "defaultContentType": "application/json",
        "servers": {
            "kafka": {"host": "127.0.0.1:9092", "protocol": "kafka"},
            "service": {"host": "127.0.0.1:8000", "protocol": "http"},
            "receiver": {"host": "127.0.0.1:9000", "protocol": "http"},
        },
        "channels": channels,
        "operations": {
            name: {
                "action": "receive" if name in _RECEIVED else "send",
                "channel": {"$ref": f"#/channels/{name}"},
            }
            for name in channels
        },
        "components": {"messages": messages},
    }


def _channel(address: str | None, about: str, server: str, *messages: str) -> _Json:
    return {
        "address": address,
        "description": about,
        "servers": [{"$ref": f"#/servers/{server}"}],
        "messages": {name: {"$ref": f"#/components/messages/{name}"} for name in messages},
    }


def _headers(*names: str) -> _Json:
    return {"type": "object", "properties": {name: {"type": "string"} for name in names}}


if __name__ == "__main__":
    for file_name, text in documents().items():
        Path(sys.argv[1], file_name).write_text(text, encoding="utf-8")
