"""Damaged files are read or refused: no crash, no hang, and no row unaccounted for.

FUZZ_ROUNDS sets how many files each test tries.
"""

import io
import os
import random
import tomllib
import zipfile

import pytest

from tests.files.helpers import NOW
from tests.files.test_formats import SAVED
from tests.files.test_tables import BREAKS, REGISTER, WORK_ORDERS
from wearplan_service.errors import Refusal
from wearplan_service.files.fields.headers import HEADERS, LIFE_TABLE_AGES
from wearplan_service.files.fields.words import WORDS
from wearplan_service.files.records.history import note_history
from wearplan_service.files.starter_settings import starter_settings
from wearplan_service.settings import Settings

ROUNDS = int(os.environ.get("FUZZ_ROUNDS", "200"))
SAMPLES = [
    content if isinstance(content, bytes) else content.encode()
    for content in (
        *SAVED.values(),
        WORK_ORDERS,
        REGISTER,
        BREAKS,
        "age,failed,count,entry\n5,1,2,0\n9,0,3,1\n",
    )
]
MARKUP = ["web page", "web page inside a layout", "web page with merged cells", "XML workbook"]
NUMBERS = [
    "0",
    "1",
    "2",
    "-1",
    "2.5",
    "1,234",
    "1e308",
    "1e-320",
    "9" * 400,
    "43907",
    "1968",
    "nan",
    "²",
    "٣",
]
DATES = [
    "2020-01-01",
    "2020-03-17",
    "2021-01-01 10:00",
    "13/02/2020",
    "0001-01-01",
    "9999-12-31",
    "1/2/3",
    "12:30",
]
DATES += ["2020-01-01T00:00+23:59", "1 Jan 20 1:00+99", "31 foo 2020", "0001-01-01T00:00+10:00"]
SCRAPS = [
    '"',
    ",",
    ";",
    "\n",
    "\r",
    "\t",
    "\0",
    "\ufeff",
    "{",
    "}",
    "[",
    "]",
    ":",
    "\\ud800",
    "null",
    "Total",
    " ",
]


def damaged(content, chance):
    data = bytearray(content)
    for _ in range(chance.randint(1, 4)):
        at = chance.randrange(len(data) + 1)
        scrap = chance.choice(SCRAPS + NUMBERS + DATES).encode()
        data[at : at + chance.choice([0, 1, 1, 5, 50])] = chance.choice([scrap, b"", chance.randbytes(1)])
    return bytes(data)


def damaged_inside(content, chance):
    """A sound archive around damaged XML."""
    with zipfile.ZipFile(io.BytesIO(content)) as old, zipfile.ZipFile(saved := io.BytesIO(), "w") as new:
        victim = chance.choice(
            [name for name in old.namelist() if name.startswith(("xl/", "content")) and "theme" not in name]
        )
        for name in old.namelist():
            new.writestr(name, damaged(old.read(name), chance) if name == victim else old.read(name))
    return saved.getvalue()


def overwritten(content, chance):
    """A binary file of the same length, with a few bytes changed."""
    data = bytearray(content)
    for _ in range(chance.randint(1, 12)):
        data[chance.randrange(8, len(data))] = chance.randrange(256)
    return bytes(data)


def lined_up(content, chance):
    width = chance.choice([0, 8, 30])
    return "\n".join(
        " ".join(cell.replace(" ", "_").ljust(width) for cell in line.split(";"))
        for line in content.split("\n")
    )


def invented(chance):
    """Known headers in any mix, over cells that mostly suit them."""
    words = [*WORDS][::4] + ["failed", "retracted", "1", "0"] * 5
    cells = dict.fromkeys(("time", "installed", "removed", "failed_at", "last_seen"), DATES[:4] * 5 + DATES)
    cells |= dict.fromkeys(("type", "failed", "censored", "in_service"), words)
    cells |= dict.fromkeys(
        ("age", "meter", "count", "entry", "failures", "survivors"), NUMBERS[:3] * 9 + NUMBERS
    )
    cells |= {"last_good": NUMBERS[:3] + DATES[:3], "found": ["1", "0"], "price": NUMBERS, "on_hand": NUMBERS}
    cells |= dict.fromkeys(("Work completed", "Failure occurred"), DATES[:4])
    cells |= dict.fromkeys(("Km fitted", "Km removed", "% complete"), (*NUMBERS[:3], "100", "5 km", "(km)"))
    cells |= {"age_unit": ["km", "miles", "h"], "Status": ["Closed", "Open", "Z"], "Serial on": "aAb"}
    usual = chance.choice(
        [
            ["asset", "time", "type"],
            ["age", "failed"],
            ["installed", "removed", "failed"],
            ["asset"],
            ["asset", "time", "type", "serial", "Serial on"],
            ["Km fitted", "Km removed", "failed"],
            ["part", "on_hand", "price"],
        ]
    )
    fields = [*dict.fromkeys(usual + chance.sample([*{**HEADERS, **cells}], chance.randint(0, 4)))]
    rows = [
        [
            chance.choice(HEADERS.get(name, [name]) if chance.random() < 0.9 else LIFE_TABLE_AGES)
            for name in fields
        ]
    ]
    for _ in range(chance.randint(0, 8)):
        rows.append([chance.choice([*cells.get(name, "aAb"), ""]) for name in fields])
    return "\n".join(";".join(row) for row in rows)


def survives(folder, files):
    """Whether the files were read, and not refused."""
    try:
        Settings.model_validate(
            tomllib.loads(starter_settings([folder.write(*one) for one in files.items()], NOW))
        )
        note_history(folder.read(files), Settings(), NOW)
    except Refusal:
        return False
    return True


MAKERS = {
    "damaged": lambda chance: {"a.csv": damaged(chance.choice(SAMPLES), chance)},
    "damaged workbook": lambda chance: {"a.xlsx": damaged_inside(SAVED["xlsx with notes"], chance)},
    "damaged ods": lambda chance: {"a.ods": damaged_inside(SAVED["ods"], chance)},
    "damaged xls": lambda chance: {"a.xls": overwritten(SAVED["xls"], chance)},
    "damaged markup": lambda chance: {"a.xls": damaged(SAVED[chance.choice(MARKUP)].encode(), chance)},
    "invented and lined up": lambda chance: {"a.txt": lined_up(invented(chance), chance)},
    "invented": lambda chance: {f"{name}.csv": invented(chance) for name in "ab"[: chance.randint(1, 2)]},
}


@pytest.mark.parametrize("kind", MAKERS)
def test_any_file_is_read_or_refused(folder, kind):
    read = 0
    for seed in range(ROUNDS):
        try:
            read += survives(folder, MAKERS[kind](random.Random(seed)))
        except BaseException as error:
            error.add_note(f"seed {seed}")
            raise
    assert 0.05 < read / ROUNDS < 0.9, "the files must reach both outcomes"


@pytest.mark.parametrize("filler", ["1", "a", " ", ".", "1,", "1 ", "(", "é", "-", "1:"])
def test_a_very_long_cell_takes_no_time(folder, filler):
    """A pattern that backtracked would run into the suite's time limit."""
    cell = f'"{filler * 100_000}x"'
    row = ";".join([cell] * 5)
    assert survives(folder, {"a.csv": f"{row}\nasset;type;time;age;part\na;failed;2020-01-01;1,5;b\n{row}\n"})
