"""Reading files and running commands in this process."""

import io
import json
import math
import sys
import tomllib
from contextlib import redirect_stderr, redirect_stdout
from datetime import UTC, datetime
from typing import NamedTuple
from unittest.mock import patch

from wearplan_service.cli import main
from wearplan_service.files.reader import read_records
from wearplan_service.settings import Settings

NOW = datetime(2026, 6, 1, tzinfo=UTC).timestamp()
COSTS = ("--cost-planned", 1, "--cost-failure", 5)


class Folder:
    def __init__(self, path):
        self.path = path

    def write(self, name, content):
        path = self.path / name
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return path

    def read(self, content, settings="", name="log.csv"):
        """`content` is one file's, or a dict of several by name. Every row must be accounted for."""
        files = content if isinstance(content, dict) else {name: content}
        paths = [self.write(*file) for file in files.items()]
        records = read_records(paths, Settings.model_validate(tomllib.loads(settings)), NOW)
        for sheet in records.sheets:
            assert sum(map(sheet.count, ("used", "merged", "skipped", "refused"))) == sheet.rows
        return records


def facts(records):
    """Each event as (asset, part, type, time), in order of time."""
    return [
        (event.position.asset, event.position.part, event.type, event.as_message()["time"])
        for event in sorted(records.events, key=lambda event: (event.time, event.position, event.type))
    ]


def lives(records):
    return {
        part: sorted(zip(*(column.tolist() for column in table[:5]), strict=True))
        for part, table in records.lives.items()
    }


def column(records, name, part="log"):
    values = getattr(records.lives[part], name).tolist()
    return [None if isinstance(value, float) and math.isnan(value) else value for value in values]


def found(records):
    """The rows of each finding."""
    rows = {}
    for sheet in records.sheets:
        for code, _, noted in sheet.findings():
            rows.setdefault(code, []).extend(row for row, _ in noted)
    return rows


def assumed(records):
    return " ".join(said for sheet in records.sheets for said in sheet.assumed)


class Result(NamedTuple):
    failed: bool
    out: str
    err: str
    """With its lines joined, since they are wrapped."""

    @property
    def json(self):
        return json.loads(self.out)


def run(*arguments, stdin=b""):
    out, err = (io.TextIOWrapper(io.BytesIO(), encoding="utf-8", newline="") for _ in range(2))
    status = None
    with (
        patch.object(sys, "argv", ["wearplan", *map(str, arguments)]),
        patch.object(sys, "stdin", io.TextIOWrapper(io.BytesIO(stdin))),
        redirect_stdout(out),
        redirect_stderr(err),
    ):
        try:
            main()
        except SystemExit as stop:
            status = stop.code
    out.flush()
    err.flush()
    said = err.buffer.getvalue().decode() + (status if isinstance(status, str) else "")
    return Result(bool(status), out.buffer.getvalue().decode(), " ".join(said.split()))
