"""What `POST /v1/files` says of a file: how it was read, and what is in doubt."""

from typing import Any

from pydantic import BaseModel, Field

FileMapping = dict[str, Any]
"""The keys of a `[files]` section. Under `sheets`, a workbook's sheets may each have their own, by title."""


class KeptMapping(BaseModel):
    """The mapping of the last file with these headers."""

    mapping: FileMapping


class Choice(BaseModel):
    label: str
    mapping: FileMapping
    """Merge this into the mapping, key by key, and send the file again."""


class Question(BaseModel):
    text: str
    choices: list[Choice]


class ProposedTerms(BaseModel):
    """What a log shows of how a part is maintained today."""

    part: str
    terms: dict[str, float]
    why: str


class RowFinding(BaseModel):
    code: str
    fate: str
    count: int
    message: str
    examples: list[str]


class TableReport(BaseModel):
    name: str
    sheet: str | None = None
    """Its title in a workbook."""
    kind: str | None = None
    """None if it is left out."""
    read_as: str
    headers: list[str] = Field(default_factory=list)
    columns: dict[str, str] = Field(default_factory=dict)
    """The header of each field."""
    fields: list[str] = Field(default_factory=list)
    """Those that a column of this kind of table may be given."""
    sample: list[list[str]] = Field(default_factory=list)
    assumed: list[str]
    rows: dict[str, int]
    """How many were used, merged, skipped and refused."""
    findings: list[RowFinding]
    refused: list[list[str]] = Field(default_factory=list)
    """Every refused row: its number, the reason, and its cells."""
    attributes: list[str] = Field(default_factory=list)
    """The headers of the columns that are read as attributes."""
    likely_attributes: list[str] = Field(default_factory=list)
    """Those of the unused columns that may be attributes too."""
    likely_size: str | None = None
    proposed_terms: list[ProposedTerms] = Field(default_factory=list)
