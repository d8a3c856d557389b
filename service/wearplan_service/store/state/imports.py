"""Keeps each import, and all that its file held.

A file's text is cut into pages at lines that their own content picks. So the pages that next month's export
repeats are the same pages, and are kept once.

Keys:
    state:import       a `StateTable`: id -> `StoredImport`
    state:import_page  a `StateTable`: the digest of a page's text -> that text, compressed
"""

import zlib
from base64 import b64decode, b64encode
from collections.abc import Iterator
from hashlib import blake2b

from pydantic import BaseModel, Field

from wearplan_service.messages.imports import Import
from wearplan_service.store.server.connection import Store
from wearplan_service.store.state.kinds import StateTable

_USUAL_LINES = 1024
_MOST_BYTES = 2**18


class StoredImport(Import):
    """Its `state` is never `replaced`, since that follows from the other imports."""

    batch: str
    """Files that were sent together share this."""
    undo: bool = False
    """Whether it is undone, or is being undone."""
    retract: bool = False
    by: str | None = None
    contents: list[str] = Field(default_factory=list)
    """The digests of the pages of the file's contents."""
    found: list[str] = Field(default_factory=list)
    """Those of the pages of what it found in the store."""


class Page(BaseModel):
    text: str

    @classmethod
    def of(cls, text: bytes) -> "Page":
        return cls(text=b64encode(zlib.compress(text)).decode())

    def unpacked(self) -> bytes:
        return zlib.decompress(b64decode(self.text))


HEADS = StateTable("import", StoredImport)
PAGES = StateTable("import_page", Page)


def cut(text: bytes) -> Iterator[tuple[str, bytes]]:
    """The pages of a text, each with its digest."""
    start = end = 0
    for line in text.splitlines(keepends=True):
        end += len(line)
        if zlib.crc32(line) % _USUAL_LINES == 0 or end - start > _MOST_BYTES or end == len(text):
            page, start = text[start:end], end
            yield blake2b(page, digest_size=12).hexdigest(), page


async def read_all(store: Store) -> list[StoredImport]:
    """The oldest first."""
    by_id = {record.key: record.value async for page in HEADS.dump(store) for record in page}
    return sorted(map(StoredImport.model_validate, by_id.values()), key=lambda head: (head.time, head.id))


async def save(store: Store, head: StoredImport) -> None:
    value = head.model_dump(mode="json")
    while not await HEADS.put(store, head.id, value, after=await HEADS.get(store, head.id)):
        pass


async def read_page(store: Store, digest: str) -> Page | None:
    record = await PAGES.get(store, digest)
    return Page.model_validate(record.value) if record else None


async def save_page(store: Store, digest: str, page: Page) -> None:
    await PAGES.put(store, digest, page.model_dump(), after=None)
