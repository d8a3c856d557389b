import base64
import json
import time
from datetime import UTC
from zoneinfo import ZoneInfo

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.harness import event, parsed
from wearplan_service.messages.envelope import MAX_BYTES, MAX_EVENTS, unpack
from wearplan_service.messages.events import EventMessage, Position

GOOD = event("failed", 3)


def opened(content, zone=UTC, attributes=None):
    return unpack(
        content if isinstance(content, bytes) else json.dumps(content).encode(), zone, time.time(), attributes
    )


@pytest.mark.parametrize(
    ("change", "field"),
    [
        ({"type": "exploded"}, "type"),
        ({"asset": " "}, "asset"),
        ({"asset": "a\nb"}, "asset"),
        ({"asset": True}, "asset"),
        ({"asset": 1.10}, "asset"),
        ({"part": "x" * 201}, "part"),
        ({"prat": "seal"}, "prat"),
        ({"time": None}, "time"),
        ({"time": 1700000000}, "time"),
        ({"time": "03/04/2020"}, "time"),
        ({"time": "2990-01-01"}, "time"),
        ({"time": "0001-01-01T00:00:00+14:00"}, "time"),
        ({"age": -1}, "age"),
        ({"age": True}, "age"),
        ({"meter": float("nan")}, "meter"),
        ({"target": "other"}, "target"),
        ({"type": "retracted"}, "target"),
        ({"type": "replaced", "mode": "wear"}, "mode"),
        ({"type": "running", "found": True}, "found"),
        ({"type": "retired"}, "part"),
        ({"id": None, "version": 1}, "version"),
        ({"id": "a", "version": -1}, "version"),
        ({"group": 1.5}, "group"),
    ],
)
def test_a_bad_event_is_named_and_spares_its_neighbours(change, field):
    events, (rejected,) = opened([GOOD, GOOD | change, GOOD])
    assert (list(events), rejected.index, rejected.field) == ([0, 2], 1, field)


@pytest.mark.parametrize(
    "payload",
    [b"", b"{", b"\xff\xfe", b"[" * 100_000, b" " * MAX_BYTES + b"[]", b"[" + b"1," * MAX_EVENTS + b"1]"],
    ids=["empty", "cut off", "not text", "nested", "too long", "too many"],
)
def test_an_unusable_message_is_refused_whole(payload):
    events, (rejected,) = opened(payload)
    assert (events, rejected.index) == ({}, None)


def test_the_same_content_in_other_spellings_has_the_same_id():
    spellings = [
        {"asset": "7", "type": "failed", "time": "2020-01-01T00:00:00Z", "age": 5},
        {"asset": 7, "part": "7", "type": "failed", "time": "2020-01-01 09:00", "age": 5.0, "position": ""},
    ]
    first, second = opened(spellings, ZoneInfo("Asia/Seoul")).events.values()
    assert first == second
    # Users retract by this id, and stores compare by it.
    assert first.id == "11f614038d6bfb90efc5"


def test_negative_zero_is_zero():
    first, second = opened([GOOD | {"age": 0}, GOOD | {"age": -0.0}]).events.values()
    assert first.id == second.id


def test_a_cloudevent_lends_its_id_and_time():
    data, attributes = (
        {"asset": "pump-1", "part": "seal", "type": "failed"},
        {"id": "a1", "time": GOOD["time"]},
    )
    expected = {0: parsed([GOOD | {"id": "a1", "source": "y"}])[0]}
    attributes["source"] = "y"
    assert opened({"specversion": "1.0", "type": "x", "data": data, **attributes}).events == expected
    assert opened(data, attributes=attributes).events == expected
    assert opened(data | {"id": "own"}, attributes=attributes).events[0].source is None
    assert opened(data, attributes=attributes | {"source": "long/" * 100}).events[0].source


def test_a_cloudevent_may_hold_its_event_in_base64():
    envelope = {"specversion": "1.0", "type": "x", "source": "y", "id": "a1"}
    encoded = base64.b64encode(json.dumps(GOOD).encode()).decode()
    (expected,) = opened(envelope | {"data": GOOD}).events.values()
    assert opened([envelope | {"data_base64": encoded}]).events == {0: expected}
    for bad in (encoded[:-1], "é", 7, None, base64.b64encode(b"\xff").decode()):
        assert [one.field for one in opened(envelope | {"data_base64": bad}).rejections] == ["data_base64"]


def test_a_bad_attribute_loses_no_event():
    payload, left_out = json.dumps([GOOD, GOOD | {"size": -1}]).encode(), []
    events, rejections = unpack(payload, UTC, time.time(), left_out=left_out)
    assert (len(events), rejections) == (2, [])
    assert [(one.index, one.field) for one in left_out] == [(1, "size")]


@given(st.tuples(st.text("/%{}27FBa"), st.text("/%{}27FBa"), st.text()))
def test_any_names_survive_as_a_key(names):
    assert Position.from_key(Position(*names).key) == names


ANY = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats() | st.text() | st.datetimes().map(str),
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(st.text(), inner, max_size=3),
    max_leaves=4,
)
FIELDS = st.sampled_from([*EventMessage.model_fields, "specversion", "data"])


@settings(max_examples=400)
@given(st.dictionaries(FIELDS, ANY, max_size=2))
def test_any_json_is_refused_or_survives_an_export(change):
    events, rejections = opened(GOOD | change)
    assert len(events) + len(rejections) == 1
    for accepted in events.values():
        assert opened(accepted.as_message()).events == {0: accepted}


@given(st.binary(max_size=8), st.integers(0, 80))
def test_damaged_bytes_never_raise(noise, at):
    whole = json.dumps(GOOD).encode()
    events, rejections = opened(whole[:at] + noise + whole[at + 1 :])
    assert len(events) + len(rejections) == 1
