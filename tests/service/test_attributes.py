"""An event's attributes and size, and the spelling under which a name counts."""

from datetime import UTC, datetime

import pytest

from wearplan_service.messages.event_columns import Positions, parse_columns
from wearplan_service.messages.events import BadEvent, parse_event
from wearplan_service.planning.offline import plan_events
from wearplan_service.settings import Settings
from wearplan_service.store.recording.lines import from_line, to_line

NOW = 2e9
FAILED = {"asset": "Pump 7", "part": "seal", "type": "failed", "time": "2020-01-01"}


def event(**fields):
    return parse_event(FAILED | fields, UTC, NOW)


def test_an_event_with_no_attribute_keeps_its_id():
    assert (
        event().id
        == event(attributes={}, size=None).id
        == event(attributes={"load": None}).id
        == "1dd295e2093dbcbbd6de"
    )


def test_attributes_come_back_from_a_message_a_stored_line_and_a_column():
    given = {"attributes": {"maker": " Acme  Ltd", "load": 71, "wet": True}, "size": 3}
    described = event(**given)
    assert described.attributes == (("load", 71.0), ("maker", "Acme Ltd"), ("wet", "true"))
    for again in parse_event(described.as_message(), UTC, NOW), from_line(to_line(described), None):
        assert (again, again.digest) == (described, described.digest)
    columns = {
        name: [value] for name, value in (FAILED | given | {"time": datetime(2020, 1, 1, tzinfo=UTC)}).items()
    }
    assert parse_columns(columns, UTC, NOW, Positions()) == [described]


@pytest.mark.parametrize(
    ("fields", "field"),
    [
        ({"attributes": {"load": [1]}}, "attributes.load"),
        ({"attributes": {"load": 10**400}}, "attributes.load"),
        ({"attributes": {"load": float("nan")}}, "attributes.load"),
        ({"attributes": {"note": "x" * 201}}, "attributes.note"),
        ({"attributes": {"": 1}}, "attributes."),
        ({"attributes": {str(number): 1 for number in range(21)}}, "attributes"),
        ({"attributes": "heavy"}, "attributes"),
        ({"size": 0}, "size"),
        ({"size": "long"}, "size"),
    ],
)
def test_a_bad_attribute_is_named_and_loses_no_event(fields, field):
    left_out = []
    assert parse_event(FAILED | fields, UTC, NOW, left_out) == event()
    assert [fault.field for fault in left_out] == [field]
    with pytest.raises(BadEvent):
        event(**fields)


def test_a_name_counts_as_a_person_reads_it():
    events = [
        event(type="installed", time="2018-01-01", group="North site"),
        event(asset="Pump  7", time="2019-01-01", mode="dry  run", group="North  site"),
        event(asset="Pump\u00a07\u200b", time="2020-02-01", mode="dry run"),
    ]
    assert events[1].position.asset == "Pump  7"
    [plan] = plan_events(events, Settings(), NOW).plans
    advised = plan.recommendation
    assert (advised.evidence.failures, advised.evidence.in_service) == (2, 1)
    assert [one.name for one in (*advised.modes, *advised.groups)] == ["dry run", "North site"]
