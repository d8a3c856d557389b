"""Opens JSON and JSON Lines as a sheet. A field inside an object is a column such as `asset.id`."""

import re
from collections.abc import Callable, Iterator, Sequence
from itertools import chain
from typing import Any

from pydantic import ValidationError
from pydantic_core import from_json

from wearplan_service.errors import Refusal, faults
from wearplan_service.files.formats.cells import (
    MAX_COLUMNS,
    MAX_NESTING,
    Cell,
    Row,
    Sheet,
    Unreadable,
    to_cell,
)
from wearplan_service.files.formats.file import File
from wearplan_service.messages.state import State, is_state

_Records = Iterator[tuple[int, Any]]
_PLAIN = {str, int, float, bool, type(None)}


def recognises(file: File) -> bool:
    named = bool(file.start) and file.suffix in (".json", ".jsonl", ".ndjson")
    return named or bool(re.match(r'\{\s*["}]|\[\s*(\{|\]\s*$)', file.start))


def sheets(file: File) -> Iterator[Sheet]:
    state: dict[int, State] = {}
    if by_line := _is_json_lines(file):
        file.refuse_too_many_lines(headers=0, quoted=False)
    document = [] if by_line else _document(file)

    def records() -> _Records:
        """Sets aside the state that an export holds before its events."""
        for place, (number, record) in enumerate(_by_line(file) if by_line else enumerate(document, 1)):
            if not is_state(record):
                yield number, record
                continue
            try:
                state[place] = State.model_validate(record)
            except ValidationError as error:
                raise Refusal(f"record {number:,} is damaged: {': '.join(faults(error)[0])}") from None

    yield records_sheet(records)._replace(assumed=file.assumed, state=list(state.values()))


def records_sheet(records: Callable[[], _Records], known: Sequence[str] = ()) -> Sheet:
    """Goes through the records twice, since the last may bring a new field."""
    places: dict[str, int] = {}
    header: dict[str, int] = {}
    for _, record in chain([(0, dict.fromkeys(known))], records()):
        if isinstance(record, dict):
            for name in _flat(record):
                if name not in places:
                    places[name] = header.setdefault(name.casefold(), len(header))
            if len(header) > MAX_COLUMNS:
                raise Refusal(f"the records have more than {MAX_COLUMNS:,} fields")

    def rows() -> Iterator[Row]:
        for number, record in records():
            if not isinstance(record, dict):
                yield number, record if isinstance(record, Unreadable) else Unreadable("not a JSON object")
                continue
            cells: list[Any] = [""] * len(header)
            for name, value in _flat(record).items():
                cells[places[name]] = value if type(value) is str else _to_cell(name, value)
            yield number, cells

    spelled = {place: name for name, place in reversed(places.items())}
    return Sheet(rows(), header=[spelled[place] for place in range(len(header))])


def _to_cell(name: str, value: Any) -> Cell:
    """An event's attribute of 71 is a number, and one of "71" is text."""
    if name.startswith("attributes.") and type(value) in (int, float) and abs(value) < 1e300:
        return float(value)
    return to_cell(value)


def _is_json_lines(file: File) -> bool:
    """A document either fills one line, or has a first line that is not whole."""
    try:
        filled = filter(str.strip, file.lines())
        first, second = next(filled), next(filled, None)
    except Refusal:
        return False
    try:
        from_json(first)
    except ValueError:
        return first.lstrip().startswith('{"') and (second or "").startswith('{"')
    return second is not None


def _by_line(file: File) -> _Records:
    for number, line in enumerate(file.lines(), 1):
        if line := line.strip().removeprefix("\ufeff"):
            try:
                content = _decoded(line)
            except ValueError as error:
                content = Unreadable(f"not JSON: {str(error).replace(' line 1', '')}")
            for record in content if type(content) is list else [content]:
                yield number, record


def _document(file: File) -> list[Any]:
    try:
        content = _decoded(file.text("a JSON document", "use JSON Lines"))
    except ValueError as error:
        raise Refusal(f"not JSON: {error}") from None
    if not isinstance(content, dict):
        return content if isinstance(content, list) else [content]
    # An API's answer wraps its records, as in {"value": [...]}.
    inner = {name: value for name, value in content.items() if _holds_records(value)}
    if len(inner) > 1:
        raise Refusal(f"there are several lists of records ({', '.join(inner)}); put each in its own file")
    return next(iter(inner.values()), [content])


def _decoded(text: str) -> Any:
    try:
        return from_json(text)
    except ValueError as error:
        if "recursion limit" in str(error):
            raise _too_deep() from None
        raise


def _too_deep() -> Refusal:
    return Refusal(f"a record is nested more than {MAX_NESTING} deep")


def _depth(value: object) -> int:
    """How many lists and objects lie one inside another."""
    if not isinstance(value, list | dict):
        return 0
    return 1 + max(map(_depth, value.values() if isinstance(value, dict) else value), default=0)


def _holds_records(value: object) -> bool:
    return isinstance(value, list) and any(isinstance(item, dict) for item in value[:1])


def _flat(record: dict[str, Any], prefix: str = "") -> dict[str, Any]:
    if not prefix and _PLAIN.issuperset(map(type, record.values())):
        return record
    if not prefix and _depth(record) > MAX_NESTING:
        raise _too_deep()
    if "specversion" in record and isinstance(record.get("data"), dict):
        record = {name: record[name] for name in ("id", "time") if name in record} | record["data"]
    flat: dict[str, Any] = {}
    for name, value in record.items():
        if isinstance(value, dict):
            flat |= _flat(value, f"{prefix}{name}.")
        else:
            flat[prefix + name] = value
    return flat
