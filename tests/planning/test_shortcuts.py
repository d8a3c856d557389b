"""The quick ways to make events and timelines give just what the general ones give."""

import random
from datetime import UTC, datetime, timedelta, timezone
from zoneinfo import ZoneInfo

import pytest

from tests.harness import event, parsed, settings_of
from wearplan_service.messages.event_columns import Positions, parse_columns, row_of
from wearplan_service.messages.events import BadEvent, parse_event
from wearplan_service.planning import timeline
from wearplan_service.planning.offline import timelines

NOW = datetime(2026, 1, 1, tzinfo=UTC).timestamp()


@pytest.mark.parametrize("defaults", [{}, {"records_began": "2020-02-01"}, {"unit": "week"}])
def test_a_run_of_renewals_is_the_same_as_its_jobs_one_by_one(defaults, monkeypatch):
    kinds = ["failed", "replaced"] * 6 + ["installed", "repaired", "running", "removed"]
    logs = []
    for chance in map(random.Random, range(200)):
        log = []
        for kind in chance.choices(kinds, k=12):
            details = [{"age": 3.0}, {"group": chance.choice("ab")}]
            details += [{"mode": "wear"}, {"found": True}] if kind == "failed" else []
            log.append(event(kind, chance.randrange(90), **chance.choice([{}] * 6 + details)))
        logs.append(list(set(parsed(log))))
    quick = [dict(timelines(log, settings_of(**defaults))) for log in logs]
    monkeypatch.setattr(timeline._Builder, "add_renewals", lambda self, events, times, start: start)
    assert quick == [dict(timelines(log, settings_of(**defaults))) for log in logs]


def test_columns_give_the_events_of_their_rows_or_none():
    clock = datetime.fromisoformat("2020-10-25T02:30:00.25")  # the hour that Berlin has twice
    offset = timezone(timedelta(hours=9))
    usual = {
        "type": ["failed", "repaired"],
        "time": [clock, clock - timedelta(days=210)],
        "asset": ["a", "b"],
    }
    rare = {
        "type": ["replaced", "retired", "retracted", "mended", None],
        "time": [clock.replace(tzinfo=offset), clock.replace(year=2030), clock.replace(year=1600), None],
        "asset": [" a ", "a\n1", "a" * 201, "", None],
        "id": ["1", "2", " ", None],
        "part": ["seal", "a", None],
        "position": ["left", None],
        "age": [0.0, -0.0, 2.5, -1.0, 1e16, None],
        "mode": ["wear", "", None],
        "found": [True, False, None],
        "version": [0, 1, -1, None],
        "target": ["1", None, None],
    }
    zone, outcomes = ZoneInfo("Europe/Berlin"), []
    for chance in map(random.Random, range(1000)):
        cells = usual | {name: rare[name] + usual.get(name, []) * 9 for name in chance.sample([*rare], 2)}
        size = chance.choice([1, 2, 12])
        columns = {name: chance.choices(own, k=size) for name, own in cells.items()}
        try:
            expected = [parse_event(row_of(columns, at), zone, NOW) for at in range(size)]
        except BadEvent:
            expected = None
        if expected and any(one.target for one in expected):
            expected = None
        assert repr(parse_columns(columns, zone, NOW, Positions())) == repr(expected), columns
        outcomes.append(expected is None)
    assert 0.2 < sum(outcomes) / len(outcomes) < 0.8
