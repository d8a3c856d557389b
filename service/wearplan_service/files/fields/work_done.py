"""Leaves out the rows of a log whose work was not done, going by its status or its date of completion."""

from collections.abc import Callable, Sequence
from functools import lru_cache
from typing import get_args

from wearplan_service.errors import Refusal
from wearplan_service.files.fields import headers
from wearplan_service.files.fields.header_row import find_column
from wearplan_service.files.fields.layout import Layout
from wearplan_service.files.fields.sample import Sample
from wearplan_service.files.fields.statuses import (
    WorkStatus,
    flag_status,
    is_done_flag,
    is_share_done,
    share_status,
    work_status,
)
from wearplan_service.files.fields.words import WORDS, key, word_key
from wearplan_service.files.findings import SheetResult
from wearplan_service.files.formats.cells import Cell, Row, folded, is_nothing, quoted, tidy
from wearplan_service.settings.files import FieldName, FileSettings

_NO_JOBS = ("installed", "running", "removed", "retired", "retracted")


class WorkCheck:
    """Passes every row of a table that is no log."""

    def __init__(self, layout: Layout, sample: Sample, result: SheetResult) -> None:
        self.layout, self.result = layout, result
        self._statuses = self._status_readers() if layout.kind == "event_log" else []
        self._completion = _completion_column(layout, sample, result.options)
        self.columns = {*(at for at, _ in self._statuses), *self._completion}
        """Those that it reads."""

    def all_done(self, rows: list[Row]) -> bool:
        """A quick look at many rows. If it says no, some may still be done."""

        def distinct(at: int) -> set[Cell]:
            return {cells[at] for _, cells in rows}

        done = all(read(cell) == "done" for at, read in self._statuses for cell in distinct(at))
        return done and not any(_is_empty(cell) for at in self._completion for cell in distinct(at))

    def reason_to_leave_out(self, cells: Sequence[Cell]) -> tuple[str, str] | None:
        """A finding's code and its detail."""
        doubt = None
        for at, read in self._statuses:
            if (found := read(cells[at])) is None:
                doubt = at
            elif found != "done":
                return self._undone(cells, found, at)
        for at in self._completion:
            if _is_empty(cells[at]) and self._needs_completing(cells):
                return self._undone(cells, "not_done", at)
        if doubt is None:
            return None
        self.result.unknown_words["status", tidy(cells[doubt])] += 1
        return "unknown_status", shown_cell(self.layout, cells, doubt)

    def _undone(self, cells: Sequence[Cell], status: WorkStatus, at: int) -> tuple[str, str]:
        def text(name: FieldName) -> str:
            return " ".join(tidy(cells[column]) for column in self.layout.columns.get(name, ())).strip()

        self.result.undone.add(text("id" if "id" in self.layout.columns else "order"))
        self.result.undone_jobs.add((text("asset"), text("time")))
        return status, shown_cell(self.layout, cells, at)

    def _needs_completing(self, cells: Sequence[Cell]) -> bool:
        """A dated failure has happened, mended or not. A sighting or an installation is no job."""
        columns = self.layout.columns
        if not all(_is_empty(cells[at]) for at in columns.get("failed_at", ())):
            return False
        said = {WORDS.get(word_key(tidy(cells[at]))) for at in columns.get("type", ())}
        return self._completion == columns.get("time", ())[:1] or said.isdisjoint(_NO_JOBS)

    def _status_readers(self) -> list[tuple[int, Callable[[Cell], WorkStatus | None]]]:
        """The status column must say that the work was done. Any other like it can only cancel it."""
        layout, options = self.layout, self.result.options
        chosen = {find_column(layout.header, name) for name in options.keep}
        told = {
            folded(cell): told_status(*meant[:1]) for cell, meant in options.values.get("status", {}).items()
        }
        if "status" in options.constants:
            told.setdefault("", told_status(*options.constants["status"][:1]))
        own = layout.columns.get("status", ())
        others = () if "status" in options.columns else layout.unused
        return [
            (at, reader)
            for at in (*own, *others)
            if at not in chosen
            and (reader := _status_reader(layout.header[at], told, self.result, required=at in own))
        ]


def shown_cell(layout: Layout, cells: Sequence[Cell], at: int) -> str:
    return f"{layout.header[at]} is {quoted(cells[at]) if tidy(cells[at]) else 'empty'}"


def _is_empty(cell: Cell) -> bool:
    return is_nothing(tidy(cell))


def _completion_column(layout: Layout, sample: Sample, options: FileSettings) -> tuple[int, ...]:
    """The date of completion, if any, in a log with no status. Only its being empty then shows open work."""
    told = "status" in (*layout.columns, *options.columns, *options.constants)
    if layout.kind != "event_log" or told or layout.implied:
        return ()
    used = (*layout.columns.get("completed_at", ()), *layout.columns.get("time", ())[:1])
    unused = filter(sample.holds_spelled_dates, layout.unused)
    return tuple(at for at in (*used, *unused) if headers.dates_completion(layout.header[at]))[:1]


def told_status(text: str = "") -> WorkStatus:
    if status := flag_status(text, "done") if text else None:
        return status
    raise Refusal(f"the settings give the status {quoted(text)}; use {', '.join(get_args(WorkStatus))}")


def _status_reader(
    header: str, told: dict[str, WorkStatus], result: SheetResult, *, required: bool
) -> Callable[[Cell], WorkStatus | None] | None:
    """None if the header is not that of a status."""

    def read(cell: Cell) -> WorkStatus | None:
        text = "" if is_nothing(tidy(cell)) else tidy(cell)
        if found := told.get(text.casefold()):
            return found
        if headers.strikes_out(header):
            found = flag_status(text, "cancelled") or "cancelled"
        elif is_done_flag(header):
            found = flag_status(text, "done")
        elif is_share_done(header):
            found = share_status(text)
        else:
            if required and not text:
                result.assume(f"Work with nothing under {quoted(header)} was taken as done.")
            found = work_status(text) if text else "done"
        # A second status, such as SAP's user status, keeps words like `Approved` after the work is done.
        return found if required else "cancelled" if found == "cancelled" else "done"

    is_status = required or key(header) in headers.STATUSES or headers.strikes_out(header)
    return lru_cache(2**16)(read) if is_status else None
