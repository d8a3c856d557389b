"""Ordinary exports that a naive reading gets wrong. Each is simulated, and must give the plain log's jobs."""

import csv
import io
import random
import tomllib
from datetime import date, timedelta

import openpyxl
import pytest

from tests.files.helpers import NOW, assumed, facts, found, lives
from wearplan_service.errors import Refusal
from wearplan_service.files.questions import Unclear
from wearplan_service.files.starter_settings import starter_settings
from wearplan_service.planning.meters import Meter
from wearplan_service.times import DAY

METERED = 'defaults.meter = "km"\n'


def simulated(seed=0, assets=5, jobs=6, part="seal", swap_at=330):
    """Rows of Weibull lives with a shape of 4. Each asset runs its own number of km a day."""
    chance, rows = random.Random(seed), []
    for number in range(assets):
        day = chance.randrange(300)
        for _ in range(jobs):
            life = min(round(chance.weibullvariate(300, 4)), swap_at)
            day += life
            row = {"Asset": f"P{number}", "Part": part, "Type": "PM" if life == swap_at else "CM"}
            km = {"km": day * (100 + 9 * number), "trip": life * (100 + 9 * number)}
            rows.append(row | {"Date": date(2000, 1, 1) + timedelta(day)} | km)
    return rows


def table(rows, *headers):
    headers = headers or [name for name in rows[-1] if name not in ("km", "trip")]
    text = io.StringIO()
    writer = csv.DictWriter(text, headers, extrasaction="ignore")
    writer.writeheader()
    writer.writerows(rows)
    return text.getvalue()


def answered(folder, content, about, choice=0, settings=""):
    """Reads a file that must first raise a question, with one of that question's own answers."""
    with pytest.raises(Unclear, match=about) as raised:
        folder.read(content, settings)
    question = raised.value.question
    assert "`" not in question.text + "".join(question.choices)
    return folder.read(content, f'{settings}[files."*"]\n{list(question.choices.values())[choice]}')


def ages(records):
    (case,), _ = records.cases(NOW)
    exits = case.case.evidence.net_exits()
    return float(exits.age @ exits.weight)


ROWS = simulated()
EXTRA = simulated(seed=9, jobs=2)


@pytest.fixture
def plain(folder):
    return facts(folder.read(table(ROWS)))


@pytest.mark.parametrize(
    ("header", "kept", "struck"),
    [("deleted_at", "", "2020-01-01 09:00"), ("Voided By", "", "ann"), ("IsDeleted", "0", "1")],
)
def test_rows_that_were_struck_out_are_skipped(folder, plain, header, kept, struck):
    rows = [row | {header: kept} for row in ROWS] + [row | {header: struck} for row in EXTRA]
    assert facts(folder.read(table(rows))) == plain


@pytest.mark.parametrize(
    ("header", "kept", "other"),
    [("Entry", "Posted", "VOID"), ("active", "true", "false"), ("Q", "Ok", "Duplicate")],
)
def test_a_column_that_may_strike_rows_out_is_asked_about(folder, plain, header, kept, other):
    rows = [row | {header: kept} for row in ROWS] + [row | {header: other} for row in EXTRA]
    assert facts(answered(folder, table(rows), header)) == plain
    assert len(answered(folder, table(rows), header, -1).events) == len(rows)


@pytest.mark.parametrize(("kept", "stray", "choice"), [("", "K7", -2), ("alpha", "beta", -3)])
def test_stray_rows_are_told_by_their_dates_under_any_header(folder, plain, kept, stray, choice):
    rows = [row | {"Xq": kept} for row in ROWS] + [row | {"Xq": stray} for row in simulated(9, 5, 3)[::2]]
    assert facts(answered(folder, table(rows), "'Xq'", choice)) == plain


def test_a_column_that_shows_upkeep_or_repairs_is_asked_about(folder, plain):
    def log(other):
        return table(
            [row | {"Done": "Replaced"} for row in ROWS]
            + [row | {"Done": other, "Type": "CM"} for row in EXTRA]
        )

    assert facts(answered(folder, log("Greased"), "replaced nothing")) == plain
    assert [fact[2] for fact in facts(answered(folder, log("Repaired"), "tells repairs"))].count(
        "repaired"
    ) == 10


def test_a_log_of_replacements_with_causes_is_a_question(folder, plain):
    rows = [
        row | {"Type": "Replaced", "Cause": "Worn" if row["Type"] == "CM" else "Scheduled"} for row in ROWS
    ]
    assert facts(answered(folder, table(rows), "'Worn'")) == plain


def test_a_log_gives_an_assets_date_of_disposal(folder):
    content = "Asset,Part,Type,Date,Disposal date\nP,seal,CM,2020-01-01,2022-01-01\n"
    content += "P,seal,CM,2021-01-01,2022-01-01\n"
    assert [fact[2] for fact in facts(folder.read(content))] == ["failed", "failed", "retired"]


def test_a_second_column_says_which_replacements_were_failures(folder, plain):
    why = {"CM": "Breakdown", "PM": "Scheduled"}
    rows = [row | {"Type": "Replaced", "Trigger": why[row["Type"]]} for row in ROWS]
    assert facts(folder.read(table(rows))) == plain


def test_a_log_with_no_failure_and_many_breakdowns_is_a_question(folder, plain):
    notes = {"CM": "Breakdown in the night, crew {} called out", "PM": "Done at stop {} to prevent failure"}
    rows = [row | {"Type": "Replaced", "Notes": notes[row["Type"]].format(at)} for at, row in enumerate(ROWS)]
    assert facts(answered(folder, table(rows), "'breakdown'")) == plain


def test_a_flag_takes_its_meaning_from_its_header(folder, plain):
    rows = [row | {"Is planned": row["Type"] == "PM"} for row in ROWS]
    assert facts(folder.read(table(rows, "Asset", "Part", "Date", "Is planned"))) == plain


@pytest.mark.parametrize(
    "content",
    [
        "Asset,Type,Date,Outcome\nP,Inspection,2020-01-01,Passed\nP,Inspection,2020-06-01,Failed\n",
        "Asset,Date,Result\nP,2020-01-01,Pass\nP,2020-06-01,Fail\n",
        "Asset,Inspection date,Failed\nP,2020-01-01,no\nP,2020-06-01,yes\n",
    ],
)
def test_an_inspection_sees_a_unit_working_or_finds_it_failed(folder, content):
    events = folder.read(content).events
    assert [(event.type, event.found) for event in events] == [("running", False), ("failed", True)]


def test_the_tasks_of_an_order_are_asked_about(folder, plain):
    orders = [row | {"WO": 100 + at, "Belongs to": ""} for at, row in enumerate(ROWS)]
    tasks = [row | {"WO": row["WO"] + 500, "Belongs to": row["WO"]} for row in orders[::2]]
    assert facts(answered(folder, table(orders + tasks), "Belongs to")) == plain


def test_two_sites_with_the_same_numbers_are_found_far_down_a_file(folder):
    rows = [row | {"Site": site} for at, site in enumerate("AB") for row in simulated(at, 300, 20)]
    records = answered(folder, table(rows), "'Site'")
    assert len({event.position.asset for event in records.events}) == 600


def test_units_side_by_side_are_told_by_their_dates_under_any_header(folder):
    rows = [row | {"Xq": label} for at, label in enumerate("abc") for row in simulated(at)]
    records = answered(folder, table(rows), "'Xq' seems to tell apart", 1)
    assert {event.position.name for event in records.events} == {"a", "b", "c"}


def test_columns_of_noise_raise_no_question(folder):
    for seed in range(20):
        chance = random.Random(seed)
        rows = [
            row | {"Colour": chance.choice("rgb"), "Zone": "xy"[at % 2], "Hrs": chance.randrange(9)}
            for at, row in enumerate(simulated(seed, jobs=10, swap_at=9999))
        ]
        assert not found(folder.read(table(rows))).keys() - {"silent_asset"}


def test_an_asset_that_is_named_once(folder, plain):
    rows = [row | {"Asset": row["Asset"] * (at % 6 == 0)} for at, row in enumerate(ROWS)]
    assert facts(answered(folder, table(rows), "the one above")) == plain


def test_a_cell_that_lists_two_parts(folder):
    content = "Asset,Part,Type,Date\nP,seal,CM,2020-01-01\nP,seal + bearing,CM,2021-01-01\n"
    assert [fact[1] for fact in facts(answered(folder, content, "seal"))] == ["seal", "bearing", "seal"]
    assert [fact[1] for fact in facts(answered(folder, content, "seal", 1))] == ["seal", "seal + bearing"]


def test_the_parts_of_each_order_come_from_a_second_table(folder):
    orders = "WO,Asset,Type,Date\nW1,P,CM,2020-01-01\nW2,P,CM,2021-01-01\nW3,P,PM,2022-01-01\n"
    used = "WO,Item,Qty\nW1,seal,1\nW1,belt,1\nW2,seal,1\nW2,belt,1\nW2,belt,-1\n"
    records = folder.read({"orders.csv": orders, "used.csv": used})
    assert [fact[1] for fact in facts(records)] == ["belt", "seal", "seal"]
    assert found(records)["no_replacement"] == [4]
    with pytest.raises(Refusal, match="Give it with the orders"):
        folder.read(used)


@pytest.mark.parametrize("sign", [1, -1])
def test_a_part_that_was_given_back_is_no_job(folder, plain, sign):
    drawn = [row | {"Qty": sign} for row in ROWS + EXTRA]
    returned = [row | {"Date": row["Date"] + timedelta(2), "Qty": -sign} for row in EXTRA]
    assert facts(folder.read(table(drawn + returned))) == plain
    spelled = [row | {"Qty": "1-" if row["Qty"] < 0 else 1} for row in drawn + returned]
    assert facts(folder.read(table(spelled))) == plain
    worded = [
        row | {"Qty": 1, "Move": "Issue" if row["Qty"] == sign else "Return"} for row in drawn + returned
    ]
    assert facts(folder.read(table(worded))) == plain


def test_two_exports_of_the_same_jobs_with_and_without_the_time_of_day(folder):
    timed = table([row | {"Date": f"{row['Date']} 10:30"} for row in ROWS])
    assert facts(folder.read({"a.csv": table(ROWS[5:]), "b.csv": timed})) == facts(folder.read(timed))


def test_many_lives_of_under_a_day_are_a_question(folder, plain):
    content = table(ROWS + [row | {"Date": f"{row['Date']} 10:30"} for row in ROWS[::2]])
    assert facts(answered(folder, content, "under a day")) == plain
    assert len(answered(folder, content, "under a day", 1).events) == 45


def test_two_jobs_on_one_day_with_different_text_are_not_called_repeats(folder):
    content = "Asset,Type,Date,Text\nE,CM,2020-01-01,tooth\nE,CM,2020-01-01,hose\nE,CM,2020-01-01,tooth\n"
    rows = found(folder.read(content))
    assert (rows["same_day"], rows["duplicate"]) == ([3], [4])


def test_several_units_at_one_position_are_pointed_out(folder):
    teeth = [row for tooth in range(6) for row in simulated(tooth, 2, 12, swap_at=9999)]
    teeth = [row for row in teeth if date(2001, 6, 1) < row["Date"] < date(2008, 1, 1)]
    assert "shared_position" in found(folder.read(table(teeth)))


def test_an_asset_that_has_long_been_silent_is_pointed_out(folder):
    rows = simulated(jobs=12) + [row | {"Asset": "gone"} for row in ROWS[:3]]
    assert found(folder.read(table(rows)))["silent_asset"] == [64]


def test_rows_that_are_left_out_do_not_pull_the_date_back(folder):
    content = "Asset,Type,Date,Status\nP,CM,2020-01-01,done\nP,Lube,2022-01-01,done\nP,Lube,2023-01-01,open\n"
    records = folder.read(content, '[files."*"]\nskip.Type = ["Lube"]')
    assert records.settings.as_of.date() == date(2022, 1, 1)


@pytest.mark.parametrize(("other", "group"), [("EU", "NA"), ("heavy", None)])
def test_a_group_called_na_is_never_dropped_in_silence(folder, other, group):
    records = folder.read(f"asset,type,time,group\na,failed,2020-01-01,NA\nb,failed,2020-01-01,{other}\n")
    assert records.events[0].group == group
    assert "'NA' under 'group'" in assumed(records)


RULES = "".join(
    f'[[files."*".rules]]\nwhen.Text = ["{part}"]\nset.part = "{part}"\n'
    for part in ("seal", "bearing", "battery", "valve", "pump")
)


@pytest.mark.parametrize(
    ("text", "parts"),
    [
        ("Bearings failed", "bearing"),
        ("new batteries", "battery"),
        ("Replace seal and bearing", "bearing seal"),
        ("Seal & bearing changed", "bearing seal"),
        ("pump seal leaking", "seal"),
        ("Pump, seal", "seal"),
        ("Pump failed, replaced seal", "seal"),
        ("Replace bearing, seal OK", "bearing"),
        ("Inspected seal and replaced it", "seal"),
        ("check valve stuck", "valve"),
        ("Seal OK", ""),
        ("grease bearing", ""),
        ("inspect seal and bearings", ""),
        ("seal not replaced", ""),
    ],
)
def test_the_parts_that_a_description_replaces(folder, text, parts):
    records = folder.read(f'Asset,Type,Date,Text\nP,CM,2020-01-01,"{text}"\n', RULES)
    assert sorted(event.position.part for event in records.events) == parts.split()


def metered(rows, reading, *more):
    return table(
        [row | {"Odometer": reading(row)} for row in rows], "Asset", "Part", "Type", "Date", "Odometer", *more
    )


@pytest.fixture
def distance(folder):
    return pytest.approx(ages(folder.read(metered(ROWS, lambda row: row["km"]), METERED)), rel=1e-4)


def test_meters_that_roll_over_count_in_miles_or_were_not_read(folder, distance):
    in_miles = [row | {"UoM": "mi" if row["Asset"] == "P1" else "km"} for row in ROWS]
    for content in (
        metered(ROWS, lambda row: row["km"] % 100_000),
        metered(in_miles, lambda row: row["km"] / (1.609344 if row["UoM"] == "mi" else 1), "UoM"),
        metered(ROWS, lambda row: 0 if row in (ROWS[2], ROWS[11]) else row["km"]),
    ):
        assert ages(folder.read(content, METERED)) == distance


def test_the_meter_that_the_settings_name_is_chosen(folder):
    content = "Asset,Type,Date,Odometer,Engine hours\nT,CM,2020-01-01,9000,300\n"
    for meter, reading in (("km", 9000), ("engine hours", 300), ("hours", 300)):
        assert folder.read(content, f'defaults.meter = "{meter}"').events[0].meter == reading


def test_a_meter_that_is_zeroed_at_each_job_is_a_question(folder):
    records = answered(folder, metered(ROWS, lambda row: row["trip"]), "from the last job", settings=METERED)
    assert ages(records) == pytest.approx(sum(row["trip"] for row in ROWS))


def test_a_new_meter_that_starts_higher():
    meter = Meter([(0, 0), (100 * DAY, 1000), (100 * DAY, 51_000), (200 * DAY, 52_000)])
    assert (meter.between(0, 200 * DAY), meter.resets) == (2000, 1)


def test_dated_lives_under_other_headers(folder):
    runs = "Asset,begin,finish,Fail date\na,2020-01-01,2021-01-01,2021-01-01\n"
    runs += "b,2020-01-01,2022-01-01,\nc,2020-02-01,2022-01-01,\n"
    assert [fact[2] for fact in facts(folder.read(runs))][3:] == ["failed", "removed", "running", "running"]
    swaps = "Asset,Installed,Failure date,Type\na,2020-01-01,2021-01-01,CM\nb,2020-01-01,2022-01-01,PM\n"
    assert [fact[2] for fact in facts(folder.read(swaps))].count("failed") == 1
    register = "Asset,Part,Installed,Gone\na,seal,2020-01-01,2021-01-01\nb,seal,2020-01-01,\n"
    assert facts(answered(folder, register, "'Gone'", 1))[-1][2] == "removed"


def book(*rows, form="General"):
    workbook = openpyxl.Workbook()
    for row in rows:
        workbook.active.append(row)
        workbook.active.cell(workbook.active.max_row, 1).number_format = form
    workbook.save(saved := io.BytesIO())
    return {"log.xlsx": saved.getvalue()}


def test_ages_in_hours_and_minutes_and_with_no_end(folder):
    typed = book(("Run hours", "Status"), (1761.5 / 24, "F"), (0.25, "S"), form="[h]:mm")
    for content in ("Run hours,Status\n1761:30,F\n6:00,S\n", typed):
        assert [life[:2] for life in lives(folder.read(content))["log"]] == [(6, False), (1761.5, True)]
    assert [life[:2] for life in lives(folder.read("lower,upper\n5,Inf\n7,9\n"))["log"]] == [
        (5, False),
        (9, True),
    ]


def test_a_formula_with_no_saved_value_is_refused(folder):
    rows = [("Hours", "Failed"), (5, 1), (6, "=1"), (7, 0)]
    with pytest.raises(Unclear, match="row 3 has a formula with no saved value under 'Failed'"):
        folder.read(book(*rows))
    with pytest.raises(Unclear, match="formula with no saved value"):
        folder.read(book(rows[0], (5, "=1"), (6, "=0")))
    assert len(lives(folder.read(book(*rows[:2], ("Total", "=SUM(B2:B2)"))))["log"]) == 1


def test_quoted_notes_over_several_lines(folder, plain):
    assert (
        facts(folder.read(table([row | {"Notes": "1 x plug\n3 x tie\n4 x nut\n2 x pin"} for row in ROWS])))
        == plain
    )


@pytest.mark.parametrize(
    ("stock", "terms"),
    [
        ("Part,Bin,State,In stock\nseal,A,OK,2\nseal,A,Damaged,4\nSEAL,B,OK,1\n", {"on_hand": 3}),
        ("Row,Part,Bin,In stock\n1,seal,A,2\n2,seal,B,3\n2,seal,B,3\n", {"on_hand": 5}),
        ("Part,Store,On hand\nseal,A,2\nseal,B,3\nseal,Total,5\n", {"on_hand": 5}),
        ("Part,Bin,Damaged,On hand\nseal,A,yes,2\nseal,B,no,3\n", {"on_hand": 3}),
        ("Part,Bin,Month,On hand\nseal,A,2020-01-01,2\nseal,A,2020-02-01,3\n", {"on_hand": 3}),
        ("Part,Posting date,Balance\nseal,02/01/2020,4\nseal,01/13/2020,5\n", {"on_hand": 4}),
        ("Part,On hand,Lead time\nseal,-2,30\n", {"on_hand": 0, "lead_time": 30}),
        ("Part,Store,stock_qty_total,Price\nseal,N,1,10\nseal,S,2,14\n", {"on_hand": 3, "price": 12}),
        (
            "Part,Day,Kind,Qty,Balance\nseal,2020-03-01,Issue,1,4\nseal,2020-01-01,Receipt,5,5\n",
            {"on_hand": 4},
        ),
    ],
)
def test_a_storeroom_list(folder, stock, terms):
    assert folder.read({"log.csv": table(ROWS), "stock.csv": stock}).terms == {"seal": terms}


@pytest.mark.parametrize("cells", [("Kind", "Receipt", "Issue"), ("Date", "2020-01-01", "2020-02-01")])
def test_a_ledger_with_no_balance_is_not_taken_for_stock(folder, cells):
    with pytest.raises(Unclear, match="issues and receipts"):
        folder.read("Part,{},Qty,Price\nseal,{},5,9\nseal,{},-1,9\n".format(*cells), name="stock.csv")


def test_an_item_number_that_matches_no_part_is_a_question_with_likely_matches(folder):
    files = {"log.csv": table(ROWS), "stock.csv": "Item,Text,On hand\n71,BELT V,9\n72,SEAL MECH 40MM,4\n"}
    (question,) = folder.read(files).sheets[1].questions
    (answer,) = question.choices.values()
    assert folder.read(files, f'[files."stock.csv"]\n{answer}').terms == {"seal": {"on_hand": 4}}


def test_present_practice_is_proposed_and_can_be_taken_from_the_log(folder):
    costs = {"PM": "$1,200.00", "CM": "$5,000.00"}
    content = table([row | {"Total cost": costs[row["Type"]]} for row in simulated(jobs=8, swap_at=270)])
    terms = {"present_interval": 270, "cost_planned": 1200, "cost_failure": 5000}
    text = starter_settings([folder.write("log.csv", content)], NOW)
    section = text[text.index('# [parts."seal"]') :].split("\n\n")[0]
    lines = [line[2:] for line in section.splitlines() if "=" in line or "[" in line]
    assert tomllib.loads("\n".join(lines)) == {"parts": {"seal": terms}}
    assert folder.read(content, f'[files."*"]\nterms_from_log = {list(terms)}').terms == {"seal": terms}


def test_swaps_at_no_steady_age_propose_no_interval(folder):
    chance = random.Random(1)
    rows = [row | {"Type": "PM", "Date": row["Date"] + timedelta(chance.randrange(200))} for row in ROWS]
    assert not folder.read(table(rows)).sheets[0].proposed_terms
