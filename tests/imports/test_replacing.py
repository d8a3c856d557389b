"""Imports that are replaced and undone, beside what people recorded and what earlier releases stored."""

import io
from datetime import date, timedelta

import openpyxl
import pytest

from tests.harness import day, event
from wearplan_service.store.readings import samples

HEADER = "Order,Asset,Part,Type,Date"
ROWS = [
    f"W{number},pump-{number % 3},seal,{'Preventive' if number % 4 == 3 else 'Corrective'},"
    f"{date(2020, 1, 13) + timedelta(40 * number)}"
    for number in range(16)
]
INSTALLED = [f"I{number},pump-{number},seal,Installed,2020-01-01" for number in range(3)]


def log(rows=ROWS, *, numbered=True, installed=INSTALLED):
    return "\n".join(line if numbered else line.partition(",")[2] for line in [HEADER, *installed, *rows])


def as_messages(numbered):
    """The log as a release stored it."""
    kinds = {"Installed": "installed", "Corrective": "failed", "Preventive": "replaced"}
    return [
        {"asset": asset, "part": part, "type": kinds[kind], "time": time}
        | ({"id": order} if numbered else {})
        for order, asset, part, kind, time in (row.split(",") for row in [*INSTALLED, *ROWS])
    ]


@pytest.mark.parametrize("numbered", [True, False])
@pytest.mark.parametrize(
    ("change", "evidence"),
    [
        (lambda text: text.replace(f"{ROWS[5][3:]}", "pump-2,seal,Preventive,2020-08-01"), (11, 5)),
        (lambda text: text.rpartition("\n")[0], (12, 3)),
        (lambda text: text.replace("pump-1", "pump-one"), (12, 4)),
    ],
)
async def test_a_replacement_leaves_no_ghost_and_can_be_undone(site, numbered, change, evidence):
    first = await site.store(log(numbered=numbered))
    stored, newer = await site.facts(), change(log(numbered=numbered))
    preview = await site.upload(newer, check=True, replaces="last")
    assert (await site.facts(), preview.proposal.replaces, preview.proposal.since) == (
        stored,
        first.import_id,
        None,
    )

    second = await site.store(newer, replaces="last")
    assert (await site.evidence(), await site.states()) == (evidence, ["stored", "replaced"])
    assert second.parts == preview.parts
    assert [(part.failures, part.swaps) for part in second.parts] == [((12, evidence[0]), (4, evidence[1]))]

    await site.undo(second)
    assert (await site.facts(), await site.states()) == (stored, ["undone", "stored"])
    await site.undo(first)
    assert (await site.facts(), await site.evidence()) == ([], (0, 0))
    await site.store(log(numbered=numbered))
    assert await site.facts() == stored


async def test_a_changed_answer_leaves_no_ghost(site):
    text = "Asset,Text,Type,Date\np1,new seal,CM,01/02/2020\np1,new sael,CM,03/04/2020\np1,seal,PM,05/06/2020"
    rules = [{"when": {"Text": ["seal", "sael"]}, "set": {"part": "sael"}}]
    await site.store(text, mapping={"date_order": "mdy", "rules": rules})
    rules[0]["set"]["part"] = "seal"
    answers = {"date_order": "dmy", "rules": rules, "skip": {"Type": ["PM"]}}
    assert (await site.upload(text, mapping=answers, check=True)).proposal
    await site.store(text, mapping=answers, replaces="last")
    assert [(place.part, time // 86400 - 18262) for place, time, *_ in await site.facts()] == [
        ("seal", 31),
        ("seal", 93),
    ]


async def test_a_moving_window_is_proposed_and_keeps_what_is_earlier(site):
    await site.store(log(ROWS[:12]))
    window = log([ROWS[4], *ROWS[6:]], installed=())
    proposal = (await site.upload(window, "next.csv", check=True)).proposal
    assert (f"{proposal.since:%F}", proposal.earlier) == (ROWS[4][-10:], 7)
    await site.store(window, "next.csv", replaces=proposal.replaces, since=ROWS[4][-10:])
    assert await site.evidence() == (11, 4)
    await site.store(window, "all.csv", replaces="last")
    assert len(await site.facts()) == 11


@pytest.mark.parametrize(("numbered", "stored_with_numbers"), [(True, True), (True, False), (False, False)])
async def test_what_a_release_stored_is_neither_doubled_nor_lost(site, numbered, stored_with_numbers):
    await site.record(*as_messages(stored_with_numbers))
    stored = await site.facts()
    first = await site.store(log(ROWS[2:], numbered=numbered))
    assert (await site.facts(), first.events.new, first.parts) == (stored, 0, [])
    second = await site.store(log(ROWS[2:-2], numbered=numbered), replaces="last")
    assert await site.evidence() == (11, 3)
    for made in (second, first):
        await site.undo(made)
        assert await site.facts() == stored


@pytest.mark.parametrize("stored_with_numbers", [True, False])
async def test_the_first_replacement_corrects_what_a_release_stored(site, stored_with_numbers):
    await site.record(*as_messages(stored_with_numbers))
    report = await site.store(log().replace("2020-02-22", "2020-02-27"), replaces="last")
    days = [time // 86400 - 18262 for _, time, *_ in await site.facts()]
    assert (report.events.changed, len(days), 57 in days, 52 in days) == (1, 19, True, False)


@pytest.mark.parametrize("numbered", [True, False])
async def test_a_job_recorded_by_hand_and_exported_hours_off_counts_once(site, numbered):
    await site.store(log(ROWS[:9], numbered=numbered))
    by_hand = event("replaced", 12 + 40 * 9 + 0.6, "pump-0"), event("failed", 12 + 40 * 10 - 0.1, "pump-1")
    await site.record(*by_hand)
    for _ in range(2):
        report = await site.store(log(numbered=numbered), replaces="last")
        assert await site.evidence() == (12, 4)
    assert "Counted once, as also recorded another way within a day: 2 jobs" in report.notes[0]
    assert (await site.store(log(numbered=numbered))).events.changed == 0
    for made in await site.listed():
        await site.undo(made.id)
    assert [kind for _, _, kind, _ in await site.facts()] == ["replaced", "failed"]


async def test_corrections_and_retractions_by_hand_stay(site):
    await site.store(log())
    await site.record(
        event("replaced", 12, "pump-0", id="W0", version=1), {"type": "retracted", "target": "W1"}
    )
    report = await site.store(log(), replaces="last")
    assert (await site.evidence(), report.notes) == ((10, 5), ["Corrected by hand, and left so: 'W0'."])
    amended = await site.store(log(), amend=True)
    assert await site.evidence() == (11, 4)
    await site.undo(amended)
    assert await site.evidence() == (10, 5)


async def test_a_file_that_looks_wrong_is_warned_of_and_undone_whole(site):
    assert (await site.store(log())).warnings == []
    stored, other_plant = await site.facts(), log().replace("pump", "fan")
    preview = await site.upload(other_plant, check=True)
    assert "no record of 3 of them" in preview.warnings[0]
    assert "19 order numbers stored for other assets" in preview.warnings[1]
    assert preview.proposal is None
    await site.undo(await site.store(other_plant, amend=True))
    assert await site.facts() == stored

    slip = await site.store(log([*ROWS, "W99,pump-1,seal,Corrective,1926-03-01"]), replaces="last")
    assert slip.warnings == ["log.csv row 21 is dated 1926-03-01, far outside the other dates."]
    assert (await site.upload(log(), check=True)).proposal.since is None
    await site.store(log(), replaces="last")
    assert await site.facts() == stored


async def test_only_a_stored_import_can_be_replaced(site):
    first = await site.store(log(), replaces="last")
    await site.store(log(), replaces=first.import_id)
    assert "It is replaced" in (await site.upload(log(), replaces=first.import_id)).problem
    assert "no such import" in (await site.upload(log(), replaces="nothing")).problem
    wider = log().replace(HEADER, f"{HEADER},Crew")
    assert "whose headers are much the same" in (await site.upload(wider, replaces="last")).problem
    assert await site.states() == ["stored", "replaced"]


def workbook(title, lines):
    book, content = openpyxl.Workbook(), io.BytesIO()
    book.active.title = title
    for line in lines:
        book.active.append(line.split(","))
    book.save(content)
    return content.getvalue()


async def test_answers_survive_another_sheet_name_and_an_added_column(site):
    lines = log().replace("Corrective", "Kaput").split("\n")
    answers = {"values": {"type": {"Kaput": "failed"}}}
    await site.store(workbook("March", lines), "a.xlsx", mapping={"sheets": {"March": answers}})
    wider = [f"{line},{'Crew' if line == HEADER else 'day'}" for line in lines]
    for content, kept in (
        (workbook("April", wider), {"sheets": {"April": answers}}),
        ("\n".join(lines), answers),
    ):
        report = await site.upload(content, "b", check=True)
        assert (report.mapping, report.mapping_was_kept, report.events.repeated) == (kept, True, 19)
    forgotten = await site.upload("\n".join(lines), mapping={"values": {"type": {"Kaput": None}}}, check=True)
    assert (forgotten.mapping, forgotten.mapping_was_kept, forgotten.events.repeated) == ({}, False, 7)


STOREROOM = "Part,On hand,Price\nSEAL,4,30\n"


@pytest.mark.parametrize("list_first", [True, False])
async def test_a_storeroom_list_comes_into_force_in_either_order_and_any_case(site, list_first):
    for content in (STOREROOM, log()) if list_first else (log(), STOREROOM):
        await site.store(content)
    terms = await site.terms()
    assert (terms["on_hand"], terms["price"], await site.terms("SEAL")) == (4, 30, {})


async def test_the_same_list_again_brings_back_no_spares_and_an_undo_puts_terms_back(site):
    await site.store(log())
    await site.service.terms.change({"seal": {"price": 25, "on_hand": 1, "counted_at": day(3)}}, via="http")
    by_hand = await site.terms()
    first = await site.store(STOREROOM)
    counted = await site.terms()
    assert first.term_changes == ["seal: on_hand was 1 and is now 4", "seal: price was 25 and is now 30"]
    again = await site.store(STOREROOM, replaces="last")
    assert (await site.terms(), again.term_changes) == (counted, [])
    assert "keep that date" in again.notes[0]

    recount = await site.store(STOREROOM.replace("4", "6"), replaces="last")
    assert (await site.terms())["counted_at"] > counted["counted_at"]
    await site.undo(recount)
    assert await site.terms() == counted
    await site.service.terms.change({"seal": {"price": 40}}, via="http")
    for made in (again, first):
        await site.undo(made)
    assert await site.terms() == by_hand | {"price": 40}


async def test_readings_are_stored_replaced_and_undone(site):
    def readings(*days):
        return "asset,part,time,signal,value\n" + "".join(f"t1,pad,{day(n)},depth,{20 - n}\n" for n in days)

    async def standing():
        (kept,) = await samples.read(site.service.store, ["t1"])
        return [20 - value for series in kept.standing().values() for value in series.value]

    await site.record(event("installed", 0, "t1", "pad", position="left"))
    first = await site.store(readings(1, 2, 3, 4))
    second = await site.store(readings(4, 5), replaces="last", since=day(3)[:10])
    assert (await standing(), second.readings, len(await site.facts())) == ([1, 2, 4, 5], 2, 1)
    await site.undo(second)
    assert await standing() == [1, 2, 3, 4]
    await site.undo(first)
    assert await standing() == []


async def test_a_log_is_read_with_the_register_that_was_dropped_beside_it(site):
    register = "Asset,Part,Installed\np1,seal,2020-01-01\np2,seal,2020-01-01\n"
    jobs = "Asset,Type,Date\np1,Corrective,2020-05-01\np2,Corrective,2020-06-01\n"
    beside = [("register.csv", register.encode()), ("other.csv", log().encode()), ("broken.csv", b"?")]
    report = await site.store(jobs, beside=beside)
    assert (report.events.new, report.tables[0].assumed[-1]) == (2, "It was read with register.csv.")
    await site.store(register, "register.csv", beside=[("log.csv", jobs.encode())])
    assert await site.evidence() == (2, 0)


async def test_a_life_table_gives_advice_and_stores_nothing(site):
    report = await site.upload("part,age,failed\nseal,90,1\nseal,100,1\nseal,110,1\nseal,120,1\nseal,80,0")
    assert (report.plans[0].recommendation.evidence.failures, report.stored, await site.listed()) == (
        4,
        False,
        [],
    )
