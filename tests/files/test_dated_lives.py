"""Lives that are given by their dates: which units are still in service, and which were fitted again."""

import pytest

from tests.files.helpers import NOW, assumed, facts, found
from wearplan_service.errors import Refusal
from wearplan_service.planning.offline import plan_events


def case(records):
    (plan,) = plan_events(records.events, records.settings, NOW).plans
    return plan


def test_modes_groups_and_inspections_in_dated_lives(folder):
    records = folder.read(
        "asset,group,installed,Last Inspected,removed,failed,Cause\n"
        "a,wet,2020-01-01,2020-01-11,2020-01-21,1,rust\nb,dry,2020-01-01,2020-01-11,,0,\n"
    )
    own = [(event.type, event.details) for event in records.events if event.position.asset == "a"]
    failure = ("failed", {"mode": "rust", "found": True})
    assert own == [("installed", {"group": "wet"}), ("running", {}), failure, ("removed", {})]


def dated(header, *ends):
    return f"{header}\n" + "".join(f"a{n},2020-01-0{n + 1},{end}\n" for n, end in enumerate(ends))


@pytest.mark.parametrize(
    "content",
    [
        dated("asset,Installed,Removed,Failed", "2020-06-01,1", "2021-03-15,0", "2021-03-15,0"),
        dated("asset,Start Date,End Date,Status", "2020-06-01,F", "2021-03-15,S", "2021-03-15,S"),
        dated("asset,Installed,Last Seen,Failed", "2020-06-01,x", "2021-03-01,", "2021-03-15,"),
        dated(
            "asset,Installed,Removed,Status", "2020-06-01,Failed", "2021-03-01,Running", "2021-03-15,Running"
        ),
        dated("asset,Installed,Removed,Censored", "2020-06-01,no", "9999-12-31,yes", "9999-12-31,yes"),
    ],
)
def test_survivors_that_end_on_the_day_of_the_export_are_in_service(folder, content):
    evidence = case(folder.read(content)).recommendation.evidence
    assert (evidence.failures, evidence.censored, evidence.in_service) == (1, 0, 2)


def test_the_setting_says_whether_unfailed_units_were_taken_out(folder):
    content = dated("asset,Installed,Removed,Failed", "2021-06-01,1", *["2021-03-15,0"] * 3)
    with pytest.raises(Refusal, match="3 unfailed units end on 2021-03-15 under 'Removed'"):
        folder.read(content)
    for told, serving in (("in_service", 3), ("removed", 0)):
        records = folder.read(content, f'files."*".unfailed = "{told}"')
        assert case(records).recommendation.evidence.in_service == serving


@pytest.mark.parametrize(
    "content",
    [
        "S/N,Asset,Part,Installed,Removed,Failed\n7,a,box,2020-01-01,2020-01-11,0\n"
        "7,b,box,2020-02-01,2020-02-06,0\n7,c,box,2020-03-01,2020-03-08,1\n7,a,box,2020-04-01,2020-04-04,1\n",
        "Serial No,Location,Installed,Removed,Failed\n7,a,2020-01-01,2020-01-11,0\n"
        "7,b,2020-02-01,2020-02-06,0\n7,c,2020-03-01,2020-03-08,1\n7,a,2020-04-01,2020-04-04,1\n",
        "serial,asset,part,type,time\n7,a,box,installed,2020-01-01\n,a,box,removed,2020-01-11\n"
        "7,b,box,installed,2020-02-01\n,b,box,removed,2020-02-06\n7,c,box,installed,2020-03-01\n"
        ",c,box,failed,2020-03-08\n7,a,box,installed,2020-04-01\n7,a,box,failed,2020-04-04\n",
    ],
)
def test_a_refitted_unit_goes_on_from_its_age_unless_it_had_failed(folder, content):
    records = folder.read(content)
    assert [event.age for event in records.events if event.type == "installed"] == [None, 10, 15, None]
    assert case(records).case.evidence.failures.age.round(2).tolist() == [3, 22]


def test_an_assets_own_serial_number_names_no_unit(folder):
    records = folder.read(
        "Asset,Serial Number,Part,Installed,Removed,Failed\n"
        "a,7,seal,2020-01-01,2020-01-11,0\na,7,seal,2020-01-11,2020-01-31,1\n"
    )
    assert [event.age for event in records.events] == [None] * len(facts(records))


@pytest.mark.parametrize(
    "content",
    [
        dated("asset,Installed,Failure Date,Failed", "2020-06-01,1", "2021-03-15,0", "2021-03-15,0"),
        dated("asset,Installed,Last Date,Failed", "2020-06-01,Y", "2021-03-15,N", "2021-03-15,N"),
        dated("asset,Installed,Failed,Report Date", "2020-06-01,2021-03-15", ",2021-03-15", ",2021-03-15"),
        dated("asset,Installed,Removed,Failed", "2020-06-01,1", "still in service,0", "present,0"),
        dated("asset,Installed,Removed,Failed", "2020-06-01,1", "2030-12-31,0", "2030-12-31,0"),
        dated("asset,Installed,Removed,Status", "2020-06-01,Failed", "2021-03-15,Installed", "2021-03-15,OK"),
    ],
)
def test_other_ways_to_show_that_a_dated_unit_is_in_service(folder, content):
    records = folder.read(content)
    evidence = case(records).recommendation.evidence
    assert (evidence.failures, evidence.censored, evidence.in_service, records.refused) == (1, 0, 2, 0)


@pytest.mark.parametrize(
    "content",
    [
        "Motor Serial No.,Asset,Fitted,Removed,Failed\n"
        "7,a,2020-01-01,2020-01-11,0\n7,b,2020-02-01,2020-02-06,1\n",
        "Gearbox S/N,Turbine,Fitted,Removed,Failed\n"
        "7,a,2020-01-01,2020-01-11,0\n7,b,2020-02-01,2020-02-06,1\n",
        "Date,Asset,Part,Serial On,Serial Off,Type\n2020-01-01,a,box,7,1,PM\n2020-01-11,a,box,8,7,PM\n"
        "2020-02-01,b,box,7,2,PM\n2020-02-06,b,box,9,7,CM\n",
        "Date,Asset,Part,Serial Off,Type\n2020-01-01,a,box,1,PM\n2020-01-11,a,box,7,PM\n"
        "2020-02-01,b,box,2,PM\n2020-02-06,b,box,7,CM\n",
    ],
)
def test_a_refitted_unit_is_followed_under_other_headers(folder, content):
    assert case(folder.read(content)).case.evidence.failures.age.round(2).tolist() == [15]


def test_a_serial_number_that_stays_through_a_swap_is_the_assets(folder):
    rows = [
        "a,X,PM,2020-01-01",
        "a,X,PM,2020-01-11",
        "a,X,CM,2020-01-16",
        "b,Y,PM,2020-01-01",
        "b,Z,PM,2020-02-01",
    ]
    content = "Asset,Serial Number,Type,Date\n" + "\n".join(rows)
    records = folder.read(content, 'files."*".constants.part = "seal"')
    assert case(records).case.evidence.failures.age.round(2).tolist() == [5]


def test_a_column_that_may_name_refitted_units_is_pointed_out(folder):
    content = (
        "Tyre ID,Vehicle,Fitted,Removed,Failed\n7,a,2020-01-01,2020-01-11,0\n7,b,2020-02-01,2020-02-06,1\n"
    )
    assert 'columns.serial = "Tyre ID"' in assumed(folder.read(content))


def test_reasons_for_removal_that_are_all_unknown_are_asked_about(folder):
    content = dated("asset,Installed,Removed,Why removed", "2020-06-01,Seized", "2020-07-01,Upgrade", ",")
    assert found(folder.read(content)) == {"unknown_word": [2, 3]}
    records = folder.read(content, 'files."*".values.type = { Seized = "failed", Upgrade = "replaced" }')
    assert case(records).recommendation.evidence.failures == 1


def test_units_that_a_register_calls_scrapped_are_asked_about(folder):
    content = "Asset,Part,Installed,Status\na,seal,2020-01-01,Active\nb,seal,2020-01-01,Scrapped\n"
    with pytest.raises(Refusal, match="'Scrapped' under 'Status' would count as in service"):
        folder.read(content)
    assert len(folder.read(content, '[files."*"]\nskip.Status = ["Scrapped"]').events) == 1
