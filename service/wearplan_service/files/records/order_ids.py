"""Makes each row's id from its work-order number, so that the row is known again in the next export."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from hashlib import blake2b
from itertools import chain

from wearplan_service.files.fields.headers import HEADERS, header_key
from wearplan_service.files.fields.table import Table
from wearplan_service.files.formats.cells import folded
from wearplan_service.messages.event_columns import Columns
from wearplan_service.messages.events import MAX_NAME, escaped, unescaped
from wearplan_service.settings.files import FieldName

_TELLING_APART = ("part", "position", "asset", "type")


class OrderIds:
    """An order's only row has its number as id. Its several rows are `NUMBER/PART/POSITION`."""

    def __init__(self, logs: Sequence[Table]) -> None:
        numbered = [(table, table.names(name)) for table in logs if (name := number_field(table))]
        every = list(filter(None, chain.from_iterable(numbers for _, numbers in numbered)))
        counts = Counter(every if len(set(every)) < len(every) else ())
        repeated = {number for number, count in counts.items() if count > 1}
        rows: dict[str, set[tuple[str, ...]]] = defaultdict(set)
        for table, numbers in numbered if repeated else ():
            columns = [table.cells(name) for name in _TELLING_APART]
            for index, number in enumerate(numbers):
                if number in repeated:
                    rows[number].add(tuple(folded(column[index]) for column in columns))
        # How many of the fields it takes to tell each order's rows apart: the part and position at least.
        self._depth = {
            number: next(depth for depth in (2, 3, 4) if len({row[:depth] for row in own}) == len(own))
            for number, own in rows.items()
            if len(own) > 1
        }

    @property
    def extends_any(self) -> bool:
        """Whether any row's id is more than its order's number."""
        return bool(self._depth)

    def of(self, numbers: list[str | None], fields: Columns) -> list[str | None]:
        """The id of each row. `fields` are the rows' other columns."""
        if self._depth.keys().isdisjoint(numbers):
            return numbers
        ids = list(numbers)
        for at, number in enumerate(numbers):
            if number and (depth := self._depth.get(number)):
                names = [name in fields and fields[name][at] for name in _TELLING_APART[:depth]]
                ending = "/".join(escaped(name or "") for name in names).rstrip("/")
                ids[at] = extended(escaped(number), ending or "-")
        return ids


def number_field(table: Table) -> FieldName | None:
    """The field that holds work-order numbers. An event's own id comes first."""
    if table.has("id"):
        return "id" if header_key(table.layout.title("id")) in HEADERS["order"] else None
    return "order" if table.has("order") else None


def extended(event_id: str, ending: str) -> str:
    """The id of a further event of the same order."""
    if len(whole := f"{event_id}/{ending}") <= MAX_NAME:
        return whole
    return f"{whole[: MAX_NAME - 21]}/{blake2b(whole.encode(), digest_size=10).hexdigest()}"


def possible_orders(event_id: str) -> set[str]:
    """The work-order numbers that an id could have been made from. A number may hold slashes itself."""
    return {event_id, unescaped(event_id.partition("/")[0]), event_id.rpartition("/")[0]} - {""}
