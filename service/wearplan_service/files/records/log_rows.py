"""Makes each record of a log stand for one part that was really used, before it becomes an event."""

import re
from collections import defaultdict
from collections.abc import Sequence
from datetime import datetime, timedelta

from wearplan_service.errors import Refusal
from wearplan_service.files.fields.loading import Column
from wearplan_service.files.fields.numbers import with_plain_minus
from wearplan_service.files.fields.table import Table
from wearplan_service.files.fields.words import MOVEMENTS, key
from wearplan_service.files.findings import errors_naming
from wearplan_service.files.formats.cells import Cell, folded, quoted, tidy
from wearplan_service.files.questions import Unclear, toml
from wearplan_service.files.records.order_ids import number_field

_LIST = re.compile(r"\s*(?:[,;&+/|]|\band\b)\s*")
_MOST_LISTS = 30
_LATEST_RETURN = timedelta(90)


def prepare_logs(logs: Sequence[Table], parts_used: Sequence[Table]) -> None:
    used = _parts_by_order(parts_used)
    waiting = [table for table in logs if number_field(table) and not table.has("part")]
    if parts_used and not waiting:
        raise Refusal(
            f"{parts_used[0].result.name}: it lists the parts that orders used, but not their assets and "
            "dates. Give it with the orders, in one command or one workbook. They need a column for the "
            "order's number, and none for the part."
        )
    for table in logs:
        with errors_naming(table.result.name):
            if used and any(table is other for other in waiting):
                _join(table, used)
            elif "part" in table.columns and not table.exact:
                _split_lists(table)
            if table.has("count") or table.has("movement"):
                _cancel_returns(table)


def _parts_by_order(tables: Sequence[Table]) -> dict[str, list[str]]:
    """The parts of which each order drew more than it gave back."""
    drawn: dict[str, dict[str, float]] = defaultdict(lambda: defaultdict(float))
    for table in tables:
        with errors_naming(table.result.name):
            rows = zip(table.names("order"), table.names("part"), table.numbers("count"), strict=True)
            for index, (order, part, count) in enumerate(rows):
                if not (order and part):
                    table.refuse(index, f"{table.layout.title('part' if order else 'order')}: is required")
                elif index not in table.faults:
                    drawn[order][part] += 1 if count is None else count
        table.result.used += len(table.rows) - len(table.faults)
        table.close()
    return {order: [part for part, count in parts.items() if count > 0] for order, parts in drawn.items()}


def _join(table: Table, used: dict[str, list[str]]) -> None:
    orders = list(map(tidy, table.cells(number_field(table) or "order")))
    for row, order in zip(table.rows, orders, strict=True):
        if not used.get(order):
            table.result.note("no_replacement", row, f"no part is listed for the order {quoted(order)}")
    _spread(table, [used.get(order, ()) for order in orders])


def _split_lists(table: Table) -> None:
    """A cell that lists parts stands for each, once the settings say so. It may be one part's name."""
    mapping, cells = table.mapping("part"), table.column("part").distinct
    names = set(map(folded, cells))
    lists = {
        text: pieces
        for text in sorted(set(map(tidy, cells)))
        if len(pieces := list(filter(None, _LIST.split(text)))) > 1 and text.casefold() not in mapping
        if not names.isdisjoint(map(folded, pieces))
    }
    if lists:
        shown = list(lists)[:_MOST_LISTS]
        several = ", ".join(f"{toml(text)} = [{toml(*lists[text])}]" for text in shown)
        single = ", ".join(f"{toml(text)} = {toml(text)}" for text in shown)
        raise Unclear(
            f"{quoted(table.layout.title('part'))} has cells such as {quoted(shown[0])}.",
            {
                "such a cell lists several parts": f"values.part = {{ {several} }}",
                "it is the name of one part": f"values.part = {{ {single} }}",
            },
        )
    if several_parts := {cell: meant for cell in cells if len(meant := mapping.get(folded(cell), ())) > 1}:
        _spread(table, [several_parts.get(cell, (cell,)) for cell in table.cells("part")])


def _spread(table: Table, parts: Sequence[Sequence[Cell]]) -> None:
    """Repeats each record for each of its parts."""
    for row, names in zip(table.rows, parts, strict=True):
        table.result.note_parts(row, list(map(str, names)))
    table.select([index for index, names in enumerate(parts) for _ in names])
    table.columns["part"] = Column(name for names in parts for name in names)


def _cancel_returns(table: Table) -> None:
    """A quantity below zero gives back what an earlier row drew. A ledger has the signs reversed."""
    signed = any(with_plain_minus(tidy(cell)).startswith("-") for cell in table.column("count").distinct)
    if not (signed or table.has("movement")):
        return
    counts, times = [count or 0.0 for count in table.numbers("count")], table.times("time")
    if table.has("movement"):
        signs = table.each("movement", lambda cell: MOVEMENTS.get(key(cell)))
        counts = [abs(count or 1) * (sign or 1) for count, sign in zip(counts, signs, strict=True)]
    elif 2 * sum(count < 0 for count in counts) > sum(map(bool, counts)):
        counts = [-count for count in counts]
    table.columns["count"] = Column(count or "" for count in counts)
    places = list(
        zip(*(map(folded, table.cells(name)) for name in ("asset", "part", "position")), strict=True)
    )
    dated = [(time.replace(tzinfo=None), counts[at] < 0, at) for at, time in enumerate(times) if time]
    draws: dict[tuple[str, ...], list[tuple[datetime, int]]] = defaultdict(list)
    gone = set()
    for time, is_return, index in sorted(dated):
        earlier = draws[places[index]]
        if not is_return:
            earlier.append((time, index))
            continue
        gone.add(index)
        table.result.note("returned", table.rows[index], "it gives the part back")
        if earlier and time - earlier[-1][0] <= _LATEST_RETURN:
            draw = earlier[-1][1]
            counts[draw] = (counts[draw] or 1) + counts[index]
            if counts[draw] <= 0:
                gone.add(earlier.pop()[1])
                table.result.note("returned", table.rows[draw], f"given back in row {table.rows[index]}")
    table.select([index for index in range(len(counts)) if index not in gone])
