"""Finds a text file's encoding, and reads its lines."""

import codecs
import io
import re
from collections.abc import Iterator
from itertools import chain, islice
from typing import IO

from wearplan_service.errors import Refusal
from wearplan_service.files.formats.cells import MAX_LINE, quoted

_BLOCK = 2**17
_ENOUGH_TEXT = 30  # bytes
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF8: "utf-8-sig",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
# What Windows saves text in, around the world.
_CODE_PAGES = ["cp1252", "cp1250", "cp1251", "cp1253", "cp1254", "cp1255", "cp1256", "cp1257", "cp874"]
_CODE_PAGES += ["cp932", "cp949", "gb18030", "cp950"]
_FOREIGN = re.compile(rb"(?<![^\r\n,;\t\"])[^\r\n,;\t\"\x80-\xff]*+[\x80-\xff][^\r\n,;\t\"]*+")
_WESTERN = re.compile(
    r"(?:[\x00-\x7f]|[\xa0£§©«®°±²µ·»¼½Ç-ÏÀ-ÆÑ-Üß-ïñ-üœŒ€\u2013\u2014\u2018-\u201e…™]{1,2}+(?![^\x00-\x7f]))*+"
)


def find_encoding(stream: IO[bytes], told: str | None) -> tuple[str, tuple[str, ...]]:
    """The encoding, and what had to be assumed. A byte-order mark wins over the setting."""
    stream.seek(0)
    head = stream.read(4096)
    if marked := next((name for mark, name in _MARKS.items() if head.startswith(mark)), told):
        return marked, ()
    if b"\0" in head:
        even, odd = head[::2].count(0), head[1::2].count(0)
        if min(even, odd) * 4 > max(even, odd) or max(even, odd) * 8 < len(head):
            raise Refusal("it holds NUL bytes, so it is damaged or is not text")
        return "utf-16-be" if even > odd else "utf-16-le", ()
    if _is_utf8(stream):
        return "utf-8", ()

    foreign = _foreign_cells(stream)
    broken = [cell for cell in foreign if not _decodes(cell, "utf-8")] or foreign
    # A few cells of a double-byte code page are valid UTF-8 by chance, but never a third of them.
    if len(broken) * 3 <= len(foreign) * 2:
        shown = quoted(broken[0].decode(errors="replace"))
        raise Refusal(f"the text is UTF-8, but {shown} is damaged or in another encoding; correct it")
    name = _code_page(foreign)
    example = quoted(broken[0].decode(name, errors="replace"))
    return name, (f"The text was read as {name}, as in {example}; if that is wrong, set `encoding`.",)


def read_lines(stream: IO[bytes], encoding: str) -> Iterator[str]:
    """From the start of the file, with their line ends."""
    return chain.from_iterable(_blocks_of_lines(stream, encoding))


def _blocks_of_lines(stream: IO[bytes], encoding: str) -> Iterator[list[str]]:
    stream.seek(0)
    decoder, rest, count, more = codecs.getincrementaldecoder(encoding)(), "", 0, True
    while more:
        more = bool(block := stream.read(_BLOCK))
        try:
            lines = io.StringIO(rest + decoder.decode(block, final=not more), newline="").readlines()
        except UnicodeError as error:
            raise undecodable(error, encoding) from None
        if lines and len(lines[0]) > MAX_LINE:  # the others began in this block, so they are shorter than it
            raise Refusal(f"line {count + 1:,} is longer than {MAX_LINE:,} characters")
        rest = lines.pop() if more and lines else ""
        count += len(lines)
        yield lines


def undecodable(error: UnicodeError, encoding: str) -> Refusal:
    near = ""
    if isinstance(error, UnicodeDecodeError):
        before = error.object[max(error.start - 40, 0) : error.start]
        near = f" after {quoted(before.decode(encoding, errors='ignore'))}"
    return Refusal(f"the text{near} is not valid {encoding}; save the file as UTF-8, or set `encoding`")


def _is_utf8(stream: IO[bytes]) -> bool:
    stream.seek(0)
    decoder = codecs.getincrementaldecoder("utf-8")()
    try:
        while block := stream.read(_BLOCK):
            decoder.decode(block)
        decoder.decode(b"", final=True)
    except UnicodeDecodeError:
        return False
    return True


def _foreign_cells(stream: IO[bytes]) -> list[bytes]:
    """Some of the cells that are not plain ASCII."""
    stream.seek(0)
    found: dict[bytes, None] = {}
    while len(found) < 1000 and (block := stream.read(_BLOCK) + stream.readline(MAX_LINE)):
        if not block.isascii():
            found |= dict.fromkeys(match[0][:MAX_LINE] for match in islice(_FOREIGN.finditer(block), 5000))
    return list(found)


def _decodes(cell: bytes, encoding: str) -> bool:
    try:
        cell.decode(encoding)
    except UnicodeDecodeError:
        return False
    return True


def _code_page(cells: list[bytes]) -> str:
    """A few accents among ASCII letters are too little for statistics, and are nearly always Western."""
    sample = b"\n".join(cells)
    if _WESTERN.fullmatch(sample.decode("cp1252", errors="replace")) and re.search(rb"[A-Za-z]", sample):
        return "cp1252"
    from charset_normalizer import from_bytes

    guesses = list(from_bytes(sample, cp_isolation=_CODE_PAGES))
    if guesses and len(sample) >= _ENOUGH_TEXT:
        best = guesses[0]
        rivals = (one for one in guesses[1:] if one.chaos < best.chaos + 0.03)
        if all(rival.coherence < best.coherence - 0.1 for rival in rivals):
            return best.encoding
    readings = (
        f"{quoted(cells[0].decode(name, 'replace'))} in {name}"
        for name in _CODE_PAGES
        if _decodes(sample, name)
    )
    raise Refusal(
        "the text is not UTF-8, and does not tell its code page; save it as UTF-8, or set `encoding`. "
        f"One cell is {', '.join(readings) or repr(cells[0][:60])}."
    )
