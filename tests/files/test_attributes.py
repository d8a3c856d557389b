"""Attributes and sizes in files, and the recognition of tables of readings."""

import json

import pytest

from tests.files.helpers import NOW, found
from wearplan_service.errors import Refusal
from wearplan_service.files.starter_settings import starter_settings

ATTRIBUTES = '[files."*"]\nattributes = ["load", "Maker"]\ncolumns.size = "Length"\n'
LOG = """asset,part,type,time,Load,Maker,Length,Cost
F1,belt,installed,2024-01-01,71.5,Acme,2,10
F2,belt,installed,2024-01-01,80,Best,3,12
F3,belt,installed,2024-01-01,high,ACME,0,14
F4,belt,installed,2024-01-01,60,Best,1,14
F1,belt,failed,2025-01-01,,,,90
"""


def described(records):
    return [(event.position.asset, dict(event.attributes), event.size) for event in records.events]


def test_a_log_gives_attributes_and_a_bad_one_loses_no_event(folder):
    records = folder.read(LOG, ATTRIBUTES)
    assert described(records) == [
        ("F1", {"Load": 71.5, "Maker": "Acme"}, 2),
        ("F2", {"Load": 80, "Maker": "Best"}, 3),
        ("F3", {"Maker": "Acme"}, None),
        ("F4", {"Load": 60, "Maker": "Best"}, 1),
        ("F1", {}, None),
    ]
    assert found(records) == {"bad_attribute": [4, 4]}


def test_an_attribute_that_no_file_has_is_refused(folder):
    with pytest.raises(Refusal, match="no column 'speed'"):
        folder.read(LOG, '[files."*"]\nattributes = ["speed"]')


@pytest.mark.parametrize(
    "register",
    [
        "asset,part,installed,load\nF1,belt,2024-01-01,7\n",
        "asset,part,load\nF1,belt,7\n",
        "asset,load\nF1,7\n",
    ],
)
def test_a_register_gives_attributes_with_or_without_dates(folder, register):
    log = "asset,part,type,time\nF1,belt,failed,2025-01-01\nF1,belt,failed,2025-06-01\n"
    records = folder.read({"log.csv": log, "register.csv": register}, '[files."*"]\nattributes = ["load"]')
    assert [dict(event.attributes) for event in sorted(records.events)][:2] == [{"load": 7}, {}]
    assert not found(records)


def test_a_life_table_gives_attributes_with_a_decimal_comma(folder):
    table = "asset;age;failed;load;Maker;Length\nA;100;1;1,5;x;2\nB;200;0;;y;\n"
    lives = folder.read(table, ATTRIBUTES).lives["log"]
    assert {name: list(cells) for name, cells in lives.attributes.items()} == {
        "load": [1.5, None],
        "Maker": ["x", "y"],
    }
    assert (list(lives.asset), lives.size[0]) == (["A", "B"], 2)


def test_events_in_json_keep_numbers_and_text_apart(folder):
    event = {"asset": "a", "type": "installed", "time": "2024-01-01T00:00:00Z", "size": 2.5}
    content = json.dumps([event | {"attributes": {"load": 71, "line": "7"}}])
    assert described(folder.read(content, name="log.json")) == [("a", {"line": "7", "load": 71}, 2.5)]


def test_init_proposes_the_columns_that_describe_a_unit(folder):
    text = starter_settings([folder.write("log.csv", LOG.replace("ACME", "Acme"))], NOW)
    assert '# attributes = ["Load", "Maker"]' in text
    assert '# columns.size = "Length"' in text


@pytest.mark.parametrize(
    "table",
    [
        "Equipment,Timestamp,thickness\nT,2024-01-01,13\nT,2024-02-01,12\nT,2024-03-01,11\n",
        "asset,time,signal,value\nT,2024-01-01,thickness,13\n",
        "asset,time,alarm\nT,2024-01-01,E12\n",
        "asset,hours,increase\n1,0,0.0\n1,250,0.4\n1,500,0.9\n",
    ],
)
def test_a_table_of_readings_is_recognised(folder, table):
    text = starter_settings([folder.write("table.csv", table)], NOW)
    assert 'kind = "readings"' in text
