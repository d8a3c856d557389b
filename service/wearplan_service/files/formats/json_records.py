"""Opens JSON and JSON Lines as a sheet. A field inside an object is a column such as `asset.id`."""

from collections.abc import Callable, Iterator, Sequence
from itertools import chain
from typing import IO, Any

from pydantic_core import from_json

from wearplan_service.errors import Refusal
from wearplan_service.files.formats.cells import (
    MAX_COLUMNS,
    MAX_NESTING,
    MAX_WHOLE_BYTES,
    Row,
    Sheet,
    Unreadable,
    to_cell,
)
from wearplan_service.files.formats.text import read_lines, undecodable

_Records = Iterator[tuple[int, Any]]
_PLAIN = {str, int, float, bool, type(None)}


def json_sheet(stream: IO[bytes], encoding: str) -> Sheet:
    if _is_json_lines(stream, encoding):
        return records_sheet(lambda: _by_line(stream, encoding))
    records = _document(stream, encoding)
    return records_sheet(lambda: enumerate(records, 1))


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
                cells[places[name]] = value if type(value) is str else to_cell(value)
            yield number, cells

    spelled = {place: name for name, place in reversed(places.items())}
    return Sheet(rows(), header=[spelled[place] for place in range(len(header))])


def _is_json_lines(stream: IO[bytes], encoding: str) -> bool:
    """A document either fills one line, or has a first line that is not whole."""
    try:
        filled = filter(str.strip, read_lines(stream, encoding))
        first, second = next(filled), next(filled, None)
    except Refusal:
        return False
    try:
        from_json(first)
    except ValueError:
        return first.lstrip().startswith('{"') and (second or "").startswith('{"')
    return second is not None


def _by_line(stream: IO[bytes], encoding: str) -> _Records:
    for number, line in enumerate(read_lines(stream, encoding), 1):
        if line := line.strip().removeprefix("\ufeff"):
            try:
                content = from_json(line)
            except ValueError as error:
                content = Unreadable(f"not JSON: {str(error).replace(' line 1', '')}")
            for record in content if type(content) is list else [content]:
                yield number, record


def _document(stream: IO[bytes], encoding: str) -> list[Any]:
    if stream.seek(0, 2) > MAX_WHOLE_BYTES:
        raise Refusal(f"a JSON document may hold {MAX_WHOLE_BYTES >> 20} MiB at most; use JSON Lines")
    stream.seek(0)
    try:
        content = from_json(stream.read().decode(encoding))
    except UnicodeError as error:
        raise undecodable(error, encoding) from None
    except ValueError as error:
        raise Refusal(f"not JSON: {error}") from None
    if not isinstance(content, dict):
        return content if isinstance(content, list) else [content]
    # An API's answer wraps its records, as in {"value": [...]}.
    inner = {name: value for name, value in content.items() if _holds_records(value)}
    if len(inner) > 1:
        raise Refusal(f"there are several lists of records ({', '.join(inner)}); put each in its own file")
    return next(iter(inner.values()), [content])


def _holds_records(value: object) -> bool:
    return isinstance(value, list) and any(isinstance(item, dict) for item in value[:1])


def _flat(record: dict[str, Any], prefix: str = "", depth: int = 1) -> dict[str, Any]:
    if depth == 1 and _PLAIN.issuperset(map(type, record.values())):
        return record
    if depth > MAX_NESTING:
        raise Refusal(f"a record is nested more than {MAX_NESTING} deep")
    if "specversion" in record and isinstance(record.get("data"), dict):
        record = {name: record[name] for name in ("id", "time") if name in record} | record["data"]
    flat: dict[str, Any] = {}
    for name, value in record.items():
        if isinstance(value, dict):
            flat |= _flat(value, f"{prefix}{name}.", depth + 1)
        else:
            flat[prefix + name] = value
    return flat
