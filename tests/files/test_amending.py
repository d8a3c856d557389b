"""This month's export, sent over last month's."""

import json
from datetime import UTC
from zoneinfo import ZoneInfo

from tests.files.helpers import NOW, facts, run
from wearplan_service.compat.first_release import blind_digests
from wearplan_service.intake.adoption import adopt_spellings
from wearplan_service.intake.comparison import compare
from wearplan_service.intake.contents import read_files
from wearplan_service.intake.finding import note_outdated
from wearplan_service.intake.stored import Stored, retraction
from wearplan_service.messages.events import parse_event
from wearplan_service.planning.retractions import in_force

HEADER = "Order,Asset,Part,Type,Date,Status,Cause\n"
ROWS = [
    "1,P1,seal,Installed,2020-01-01,Closed,",
    "2,P1,seal,Corrective,2020-03-01,Closed,wear",
    "3,P1,seal,Preventive,2020-06-01,Closed,",
]
EXPORT = HEADER + "\n".join(ROWS)
UNNUMBERED = "\n".join(line.partition(",")[2] for line in EXPORT.split("\n"))


def released(*jobs, zone=UTC, **more):
    """As version 0.1 sent them: with no order number and no mode."""
    return [
        parse_event({"asset": "P1", "part": "seal", "type": kind, "time": time} | more, zone, NOW)
        for kind, time in jobs
    ]


FIRST_SENT = released(("installed", "2020-01-01"), ("failed", "2020-03-01"), ("replaced", "2020-06-01"))


def after(folder, stored, content, settings="", *, amend=False):
    """The comparison and the store after a send. A second one must change nothing."""
    (file,) = read_files(folder.read(content, settings), ["log.csv"])

    def send(events):
        stored = Stored(events)
        held = dict(stored.in_force)
        adopt_spellings(file, held.values())
        note_outdated(file, held)
        found = compare(file.contents, held)
        found.apply(held, change=amend, retract=amend)
        return found, stored.corrections(held.values(), stored.in_force.keys() - held.keys())

    found, corrections = send(stored)
    stored = list({*stored, *corrections})
    assert len({event.key for event in stored}) == len(stored)
    assert not send(stored)[1]
    return found, stored


def standing(stored):
    return sorted(
        (event.as_message()["time"][:13], event.type, event.position, event.mode or "")
        for event in in_force(stored)
    )


def meant(folder, content, settings=""):
    return standing(folder.read(content, settings).events)


def test_a_corrected_date_waits_for_amend_however_the_row_was_first_sent(folder):
    corrected = EXPORT.replace("03-01", "03-09")
    for stored in (folder.read(EXPORT).events, after(folder, FIRST_SENT, EXPORT)[1]):
        found, kept = after(folder, stored, corrected)
        assert (len(found.changed), found.missing, standing(kept)) == (1, [], meant(folder, EXPORT))
        assert standing(after(folder, stored, corrected, amend=True)[1]) == meant(folder, corrected)


def test_any_series_of_amended_exports_leaves_the_last_one(folder):
    second_part = EXPORT + "\n2,P1,belt,Corrective,2020-03-01,Closed,"
    cancelled = EXPORT.replace("06-01,Closed", "06-01,Cancelled")
    for exports in (
        [EXPORT, second_part, cancelled, EXPORT, cancelled, EXPORT.replace("2,P1", "2,P2")],
        [UNNUMBERED, UNNUMBERED.replace("03-01", "04-01"), UNNUMBERED, UNNUMBERED.replace("wear", "rust")],
    ):
        stored = []
        for export in exports:
            stored = after(folder, stored, export, amend=True)[1]
            assert standing(stored) == meant(folder, export)


def test_only_what_the_file_would_have_held_is_missing(folder):
    others = [
        *released(("failed", "2020-07-01")),
        *released(("failed", "2020-02-01"), asset="P2"),
        *released(("failed", "2020-02-01"), part="belt"),
        *released(("failed", "2020-02-01"), id="from elsewhere"),
    ]
    (gone,) = released(("failed", "2020-02-01"))
    found, _ = after(folder, [*FIRST_SENT, *others, gone], UNNUMBERED)
    assert found.missing == [gone]
    failures = "Asset,Part,Failure Date\nP1,seal,2020-03-01\nP1,seal,2020-09-01\n"
    assert after(folder, FIRST_SENT, failures)[0].missing == []


def test_an_event_that_a_person_retracted_stays_out(folder):
    stored = [*folder.read(EXPORT).events, parse_event({"type": "retracted", "target": "2"}, UTC, NOW)]
    assert len(in_force(after(folder, stored, EXPORT, amend=True)[1])) == 2


def test_what_the_first_release_sent_does_not_double(folder):
    downtime = "Asset,Part,Type,Failure Date,Completion Date\nP1,seal,CM,2020-02-20,2020-03-01\n"
    for stored, content, settings in (
        (FIRST_SENT, EXPORT, ""),
        (FIRST_SENT, UNNUMBERED, ""),
        (FIRST_SENT, EXPORT, 'timezone = "Asia/Seoul"'),
        (
            released(("failed", "2020-03-01"), zone=ZoneInfo("Asia/Seoul")),
            downtime,
            'timezone = "Asia/Seoul"',
        ),
        (FIRST_SENT[1:2], downtime, ""),
        (released(("failed", "2020-03-01"), id="7"), "id," + downtime.replace("\nP1", "\n7,P1"), ""),
    ):
        found, stored = after(folder, stored, content, settings)
        assert (found.changed, found.missing, standing(stored)) == ([], [], meant(folder, content, settings))
    records = folder.read(downtime)
    blind = [retraction(digest, 0) for digest in blind_digests(records.log.outdated, records.events)]
    assert standing([FIRST_SENT[1], *records.events, *blind]) == standing(records.events)
    assert len(facts(records)) == 3


def test_sending_to_a_service_in_its_zone_and_spellings(serve, folder):
    config = folder.write("service.toml", 'timezone = "Asia/Seoul"\n[parts.Seal]\nunit = "week"')
    service = serve("--config", config)

    def send(content, *flags):
        return run("send", folder.write("log.csv", content), "--url", service.url, *flags)

    assert send(EXPORT, "--config", config).out == "3 accepted, 0 already there, 0 rejected.\n"
    assert send(EXPORT.replace("P1", "p1")).out == "0 accepted, 3 already there, 0 rejected.\n"
    changed = send(EXPORT.replace("03-01", "03-09"))
    assert changed.failed
    assert "log.csv row 3 (id 2): time was 2020-03-01 and is now 2020-03-09" in changed.err
    assert "1 amended" in send(EXPORT.replace("03-01", "03-09"), "--amend").out
    exported = list(map(json.loads, run("export", "--url", service.url).out.splitlines()))
    assert [one.get("version") for one in exported if one.get("id") == "2"] in ([None, 1], [1, None])

    assert "1 part sent, 1 with changes" in send("Part,On hand,Lead time (days)\nseal,4,14\n").out
    terms = json.loads(run("terms", "Seal", "--url", service.url, "--json").out)["terms"]
    assert (terms["on_hand"], terms["lead_time"]) == (4, 2)


def test_columns_that_the_first_release_did_not_know_double_nothing(folder):
    lives = "Unit No,Installed,Removed,Failed\nP1,2020-01-01,2020-03-01,1\n"
    jobs = ("installed", "2020-01-01"), ("failed", "2020-03-01"), ("removed", "2020-03-01")
    for stored, content in (
        (released(*jobs, asset="log row 2", part="log"), lives),
        (released(jobs[1], part=None), "Asset,Bauteil,Type,Date,Odometer reading\nP1,seal,CM,2020-03-01,5\n"),
    ):
        (file,) = read_files(folder.read(content), ["log.csv"])
        assert {event.position.asset for event in stored} <= {
            event.position.asset for event in file.mentioned
        }
        found, stored = after(folder, stored, content)
        assert (found.changed, found.missing, standing(stored)) == ([], [], meant(folder, content))


def test_open_work_that_was_sent_as_done_is_missing_even_after_the_files_last_job(folder):
    found, _ = after(folder, FIRST_SENT, EXPORT.replace("06-01,Closed", "06-01,On Hold"))
    assert found.missing == FIRST_SENT[2:]


def test_positions_and_modes_are_spelled_as_they_were_stored(folder):
    for export in (EXPORT, UNNUMBERED):
        first = export.replace("Part,", "Part,Position,").replace("seal,", "seal,Left,")
        second = first.replace("Left", "LEFT").replace("wear", "Wear")
        found, stored = after(folder, folder.read(first).events, second)
        assert (len(found.repeated), standing(stored)) == (3, meant(folder, first))
