"""Dates and numbers are settled from whole columns, and never guessed in silence."""

from datetime import date

import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.files.helpers import assumed, facts, found
from wearplan_service.errors import Refusal
from wearplan_service.files.fields.dates import settle_dates


def log(*dates):
    return "asset,type,date\n" + "".join(f'a{n},failed,"{text}"\n' for n, text in enumerate(dates))


def times(records):
    return [event.as_message()["time"] for event in records.events]


@pytest.mark.parametrize(
    ("spelled", "meant"),
    [
        *(
            (text, "2020-03-17T00:00:00Z")
            for text in (
                *(
                    "2020-03-17",
                    "2020/03/17",
                    "2020.3.17",
                    "20200317",
                    "17/03/2020",
                    "3/17/2020",
                    "17.03.2020",
                ),
                *(
                    "17.03.20",
                    "3/17/20",
                    "17-Mar-2020",
                    "17-MAR-20",
                    "17MAR2020",
                    "17 March 2020",
                    "Mar 17, 2020",
                ),
                *("Tuesday, March 17th, 2020", "17. März 2020", "17 de marzo de 2020", "2020年3月17日"),
                *("2020. 3. 17.", "43907", "3/17/2020 12:00:00 AM"),
            )
        ),
        *(
            (text, "2020-03-17T15:30:00Z")
            for text in (
                *(
                    "2020-03-17 15:30",
                    "2020-03-17T17:30:00+02:00",
                    "2020/03/17 15:30:00+00",
                    "20200317T153000Z",
                ),
                *(
                    "2020-03-17 15:30:00 UTC",
                    "2020-03-17 10:30:00 -0500",
                    "3/17/2020 3:30 PM",
                    "17.03.2020, 15:30",
                ),
                *("17-MAR-20 03.30.00.000000000 PM", "Tue, 17 Mar 2020 15:30:00 GMT", "43907.6458333333"),
                *(
                    "1584459000",
                    "1584459000000",
                    "/Date(1584459000000)/",
                    "20200317153000",
                    "2020-03-17 3:30 pm",
                ),
            )
        ),
        ("17/03/68", "1968-03-17T00:00:00Z"),
        ("1968", "1968-01-01T00:00:00Z"),
    ],
)
def test_date_spellings(folder, spelled, meant):
    assert times(folder.read(log(spelled))) == [meant]


@pytest.mark.parametrize(
    "text",
    ["2021-02-29", "31/04/2020", "17/03", "March 2020", "120", "2020-03-17 15:30 CET", "soon", "2030-01-01"],
)
def test_what_is_not_a_date_is_refused(folder, text):
    assert found(folder.read(log("2020-01-01", "2020-01-02", text)))["bad_value"] == [4]


def test_one_date_settles_the_order_of_the_whole_column(folder):
    unclear = ["01/02/2020"] * 3000
    day_first, month_first = (folder.read(log(*unclear, last)) for last in ("13/02/2020", "02/13/2020"))
    assert times(day_first)[0] == "2020-02-01T00:00:00Z"
    assert times(month_first)[0] == "2020-01-02T00:00:00Z"
    assert "Dates are day first: '01/02/2020' is 1 February 2020" in assumed(day_first)


def test_one_column_settles_the_order_of_another(folder):
    records = folder.read("asset,installed,removed,failed\na,01/02/2019,02/13/2020,1\n")
    assert facts(records)[0][3] == "2019-01-02T00:00:00Z"


def test_an_order_that_nothing_settles_names_the_setting(folder):
    with pytest.raises(Refusal, match=r"2 January 2020 or 1 February 2020.*`date_order = "):
        folder.read(log("01/02/2020", "03/04/2020"))
    assert times(folder.read(log("01/02/2020"), 'files."*".date_order = "mdy"')) == ["2020-01-02T00:00:00Z"]


def test_a_column_in_both_orders_is_refused(folder):
    content = log("13/02/2020", "02/13/2020")
    with pytest.raises(Refusal, match="no one order of day and month fits both"):
        folder.read(content)
    assert found(folder.read(content, 'files."*".date_order = "dmy"'))["bad_value"] == [3]


def test_dates_that_a_spreadsheet_half_converted_are_refused(folder):
    with pytest.raises(Refusal, match="probably swapped their day and month"):
        folder.read(log("2020-01-02", "2020-05-02", "2020-11-03", "13/02/2020", "20/02/2020", "25/03/2020"))


def test_two_digit_years_first_are_told_by_their_spread(folder):
    assert times(folder.read(log("24-03-01", "24-04-17", "23-12-25")))[0] == "2024-03-01T00:00:00Z"
    assert times(folder.read(log("01-03-24", "17-04-24", "25-12-23")))[0] == "2024-03-01T00:00:00Z"
    with pytest.raises(Refusal, match="date_order"):
        folder.read(log("24-03-21"))


@given(
    st.lists(st.dates(date(1990, 1, 1), date(2025, 12, 31)), min_size=1, max_size=6),
    st.sampled_from(["%d/%m/%Y", "%m/%d/%Y", "%d-%m-%Y", "%m-%d-%Y", "%d.%m.%Y", "%Y/%m/%d", "%d %b %Y"]),
)
def test_dates_are_read_rightly_or_not_at_all(days, form):
    texts = [day.strftime(form) for day in days]
    try:
        style = settle_dates(texts, None, 2026).style
    except Refusal:
        assert all(day.day <= 12 for day in days)
    else:
        assert [style.read(text).date() for text in texts] == days


def test_a_time_with_no_offset_is_in_the_configured_zone(folder):
    records = folder.read(log("17/07/2020 12:00", "2020-07-17T12:00Z"), 'timezone = "Europe/Berlin"')
    assert times(records) == ["2020-07-17T10:00:00Z", "2020-07-17T12:00:00Z"]


def test_a_date_and_a_time_in_two_columns_are_joined(folder):
    assert times(folder.read("asset,type,Date,Time\na,failed,17.03.20,15:30\n")) == ["2020-03-17T15:30:00Z"]


def ages(folder, delimiter, *texts, settings=""):
    content = f"age{delimiter}failed\n" + "".join(f'"{text}"{delimiter}1\n' for text in texts)
    return folder.read(content, settings).lives["log"].age.tolist()


@pytest.mark.parametrize(
    ("delimiter", "texts", "meant"),
    [
        (",", ["1.234", "5"], [1.234, 5]),
        (",", ["1,234", "5"], [1234, 5]),
        (",", ["1,234", "2,5"], [1.234, 2.5]),
        (";", ["1,234", "5"], [1.234, 5]),
        (";", ["1.234", "2,5"], [1234, 2.5]),
        (";", ["1.234", "2.5"], [1.234, 2.5]),
        (";", ["1.234", "1.234.567"], [1234, 1234567]),
        (";", ["1 234,5", "1\u202f234"], [1234.5, 1234]),
        ("\t", ["1'234.5", "1.5E+03", ".5", "12,34,567"], [1234.5, 1500, 0.5, 1234567]),
    ],
)
def test_the_decimal_mark_is_settled_from_the_column(folder, delimiter, texts, meant):
    assert ages(folder, delimiter, *texts) == meant


@pytest.mark.parametrize(("delimiter", "texts"), [(";", ["1.234"]), ("\t", ["1,234"]), (";", ["1.5", "2,5"])])
def test_a_decimal_mark_that_nothing_settles_names_the_setting(folder, delimiter, texts):
    with pytest.raises(Refusal, match="set `decimal = "):
        ages(folder, delimiter, *texts)
    assert len(ages(folder, delimiter, *texts, settings='files."*".decimal = ","')) == 1


@pytest.mark.parametrize("text", ["inf", "NaN", "1e999", "1_000", "about 5", "-1", "1\n2", "1.2.3", "5%", ""])
def test_what_is_not_an_age_is_refused(folder, text):
    assert found(folder.read(f'age,failed\n5,1\n"{text}",1\n6,0\n')) == {"bad_value": [3]}
