"""All that one file holds, in the form in which it is sent to a service and kept there."""

import re
import time
from collections import defaultdict
from datetime import UTC, datetime
from functools import cache
from itertools import chain
from secrets import token_hex
from typing import Annotated, Any
from zoneinfo import ZoneInfo

from pydantic import BaseModel, Field, PlainSerializer, PlainValidator, ValidationInfo

from wearplan_service.errors import Refusal
from wearplan_service.files.findings import SheetResult
from wearplan_service.files.reader import Records
from wearplan_service.messages.events import BadEvent, Event, parse_event
from wearplan_service.messages.imports import Import, ImportOptions
from wearplan_service.messages.state import State
from wearplan_service.planning.readings import merged, to_states
from wearplan_service.store.recording.lines import from_line, to_line

FROM_STORE = {"checked": True}
"""The context in which to validate contents that have been checked before."""

Terms = dict[str, dict[str, Any]]

is_digest = re.compile("[0-9a-f]{20}").fullmatch
"""Whether an id was made from the event's content, for want of another."""


def _parsed_row(given: str, info: ValidationInfo) -> tuple[Event, ...]:
    if info.context == FROM_STORE:
        return stored_row(given)
    try:
        messages = [from_line(line, None).as_message() for line in given.encode().split(b"\t")]
        return tuple(parse_event(message, UTC, time.time()) for message in messages)
    except (BadEvent, TypeError, AttributeError, LookupError, OverflowError) as fault:
        raise ValueError(f"is not a row of events: {fault}") from None


@cache  # successive exports have most of their rows in common
def stored_row(text: str) -> tuple[Event, ...]:
    return tuple(from_line(line, None) for line in text.encode().split(b"\t"))


def _row_text(events: tuple[Event, ...]) -> str:
    return b"\t".join(map(to_line, events)).decode()


Row = Annotated[tuple[Event, ...], PlainValidator(_parsed_row), PlainSerializer(_row_text)]
"""The events that one row gave. Its own comes first."""


class Sheet(BaseModel):
    exact: bool
    """Whether it holds wearplan's own events, whose times are never moved."""
    match_case: bool
    is_log: bool
    has_ids: bool
    of_readings: bool = False
    """If so, its events only say that the units which were read exist."""
    rows: list[Row]

    @property
    def events(self) -> list[Event]:
        return list(chain.from_iterable(self.rows))


class Contents(BaseModel):
    sheets: list[Sheet] = []
    messages: list[Row] = []
    """Events with versions, sources or retractions of their own. They are stored as they are."""
    numbered: bool = False
    """Whether the ids are work-order numbers."""
    other_orders: list[str] = []
    """The work-order numbers that are not an event's id, such as those of work that is not done."""
    undone_jobs: list[tuple[str, float]] = []
    """The asset and the time of each row whose work is not done."""
    outdated: list[str] = []
    """The ids of stored events that an earlier release made of rows which are read otherwise today."""
    terms: Terms = {}

    @property
    def events(self) -> list[Event]:
        return [event for sheet in self.sheets for event in sheet.events]

    def before(self, end: float) -> "Contents":
        """Only the rows that are dated earlier. Terms have no dates, and so are left out."""
        sheets = [
            sheet.model_copy(update={"rows": [row for row in sheet.rows if row[0].time < end]})
            for sheet in self.sheets
        ]
        return self.model_copy(update={"sheets": sheets, "terms": {}})


class Found(BaseModel):
    """What an import found in the store that no import had put there, and that it bears on."""

    events: list[Row] = []
    adopted: list[str] = []
    """The ids of those that are the file's own rows, stored before there were imports."""
    terms: Terms = {}


class ReadFile(BaseModel):
    """A file that has been read, and is yet to be stored."""

    head: Import
    contents: Contents
    row_numbers: list[tuple[str, list[int]]]
    """The name of each sheet, and the number of each of its rows."""
    zone: ZoneInfo
    as_first_read: list[Row] = []
    """What wearplan 0.1 made of the rows that are read otherwise today."""
    readings: list[State] = []

    @property
    def mentioned(self) -> list[Event]:
        """All the events whose assets and ids it bears on."""
        return [
            *self.contents.events,
            *(event for (event,) in (*self.as_first_read, *self.contents.messages)),
        ]


class Batch(BaseModel):
    """Files that were read together: the body of `POST /v1/imports`."""

    files: list[ReadFile] = Field(min_length=1)
    options: ImportOptions


def read_files(records: Records, names: list[str]) -> list[ReadFile]:
    """Sorts the records by the file that each came from. A file that gives nothing is left out."""
    if records.readings.by_age:
        raise Refusal("Readings by age have no dates, so a service cannot use them; `wearplan plan` can.")
    self_managed = {
        event.target or event.id for event in records.events if event.version or event.source or event.target
    }
    rows: dict[int, dict[int, list[Event]]] = defaultdict(lambda: defaultdict(list))
    origins = ((event, records.log.origin(event)) for event in records.events)
    for event, (result, row) in chain(origins, records.log.repeats):
        rows[id(result)][row].append(event)

    files = []
    for name in dict.fromkeys(names):
        results = [result for result in records.sheets if is_sheet_of(result, name)]
        file = _without_rows(records, name, results)
        for result in filter(lambda result: id(result) in rows, results):
            _add_sheet(file, result, rows[id(result)], self_managed)
            file.contents.sheets[-1].of_readings = result.name in records.readings.dated_by_file
        contents = file.contents
        ids = {event.id for event in contents.events}
        undone = (result.undone for result in results)
        contents.other_orders = sorted(records.log.order_numbers.union(*undone) - ids - {""})
        contents.numbered = not records.log.order_numbers.isdisjoint(ids)
        file.head.events, file.head.terms = len(ids) + len(contents.messages), len(contents.terms)
        if file.head.events or file.head.terms or file.head.readings:
            files.append(file)
    return files


def is_sheet_of(result: SheetResult, file_name: str) -> bool:
    return result.name == file_name or result.name.startswith(f"{file_name}:")


def _without_rows(records: Records, name: str, results: list[SheetResult]) -> ReadFile:
    used = {result.name: result for result in results if not result.left_out}
    headers = [header for result in used.values() for header in result.header]
    terms = {
        part: given for part, given in records.terms.items() if records.term_rows[part].result.name in used
    }
    by_sheet = records.readings.dated_by_file
    samples = merged(item for sheet in used for item in by_sheet.get(sheet, {}).items())
    head = Import(id=token_hex(4), name=name[:300], time=datetime.now(UTC), headers=headers)
    head.readings = sum(used[sheet].used for sheet in used.keys() & by_sheet.keys())
    return ReadFile.model_construct(
        head=head,
        readings=to_states(samples, head.id),
        contents=Contents(terms=terms, undone_jobs=sorted(records.log.undone_jobs)),
        row_numbers=[],
        zone=records.settings.timezone,
        as_first_read=[(event,) for event in records.log.outdated.values()],
    )


def _add_sheet(
    file: ReadFile, result: SheetResult, rows: dict[int, list[Event]], self_managed: set[str]
) -> None:
    match_case = result.exact or result.options.match_case
    sheet = Sheet(
        exact=result.exact, match_case=match_case, is_log=result.is_log, has_ids=result.has_ids, rows=[]
    )
    numbers = []
    for number, events in rows.items():
        if self_managed and any(event.target or event.id in self_managed for event in events):
            file.contents.messages += [(event,) for event in events]
        else:
            sheet.rows.append(tuple(events))
            numbers.append(number)
    file.contents.sheets.append(sheet)
    file.row_numbers.append((result.name, numbers))
