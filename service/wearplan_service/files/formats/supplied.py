"""Rows that a program hands over in memory, such as the work orders pulled from Odoo or Maximo."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from wearplan_service.files.formats.cells import Sheet
from wearplan_service.files.formats.json_records import records_sheet
from wearplan_service.settings.files import FileSettings


@dataclass(frozen=True)
class Rows:
    """Goes wherever a file's path does, through the same mapping, rules and checks."""

    name: str
    """What messages call these rows. No `[files]` section applies to them."""
    records: Sequence[Mapping[str, object]]
    """Each maps a header to text, a number, a truth value, a time or None. The first is row 1."""
    options: FileSettings = field(default_factory=FileSettings)
    header: Sequence[str] = ()
    """Headers that exist even if no record has them, so that a mapping fits every page of a source."""
    labels: Sequence[str] = ()
    """What messages call each record, in place of its row number."""
    assumed: Sequence[str] = ()
    """What the supplier took for granted in making them, as sentences."""
    title_header: str | None = None
    """The header of the text that says what each job was. None if the rows are not jobs."""

    def __str__(self) -> str:
        return self.name

    def sheet(self) -> Sheet:
        return records_sheet(lambda: enumerate(map(dict, self.records), 1), self.header)
