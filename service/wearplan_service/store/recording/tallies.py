"""The stored form of a part's tally: its rows in the string `tally`, and their keys in the hash `series`."""

from collections.abc import Iterable, Mapping

import numpy as np
from pydantic_core import from_json, to_json

from wearplan.models.tally import Key, Tally, series_of
from wearplan.numerics import bins
from wearplan.numerics.arrays import Ints

_ROW_TYPE = "<i8"
ROW_BYTES = bins.COLUMNS * 8


def packed(rows: Ints) -> bytes:
    return rows.astype(_ROW_TYPE).tobytes()


def series_fields(keys: Iterable[Key]) -> list[str | bytes]:
    """Fields and values by turns, for the hash `series`."""
    return [word for key in keys for word in (str(series_of(key)), to_json(key._asdict()))]


def parse(rows: bytes, series: Mapping[bytes, bytes]) -> Tally:
    """`series` must have been read after `rows`, so that it names them all."""
    table = bins.merged(np.frombuffer(rows, _ROW_TYPE).reshape(-1, bins.COLUMNS))
    return Tally(table, {int(number): Key(**from_json(key)) for number, key in series.items()})
