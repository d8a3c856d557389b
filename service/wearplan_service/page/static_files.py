"""The files in `static/`, read once."""

from functools import cache
from hashlib import blake2b
from pathlib import Path
from typing import NamedTuple

# Not left to `mimetypes`, whose answers vary from one machine to the next.
_MEDIA_TYPES = {".html": "text/html", ".css": "text/css", ".js": "text/javascript", ".svg": "image/svg+xml"}


class File(NamedTuple):
    text: str
    media_type: str
    tag: str


@cache
def static_files() -> dict[str, File]:
    folder = Path(__file__).with_name("static")
    paths = sorted(path for path in folder.rglob("*") if path.suffix in _MEDIA_TYPES)
    return {path.relative_to(folder).as_posix(): _read(path) for path in paths}


def _read(path: Path) -> File:
    text = path.read_text(encoding="utf-8")
    return File(text, _MEDIA_TYPES[path.suffix], f'"{blake2b(text.encode(), digest_size=8).hexdigest()}"')
