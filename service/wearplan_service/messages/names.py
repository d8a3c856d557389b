"""The one spelling under which a name counts, whichever way it came in."""

import unicodedata

_INVISIBLE = dict.fromkeys(map(ord, "\ufeff\u200b\u200e\u200f\u2060\u00ad\x1a"))
_FULL_WIDTH = {wide: wide - 0xFEE0 for wide in range(0xFF01, 0xFF5F)}  # letters and digits
_PLAINER: dict[int, int | None] = _INVISIBLE | _FULL_WIDTH


def plain_name(text: str) -> str:
    """The text as a person sees it: with single spaces, nothing invisible, and one form of each letter."""
    if not text.isascii() or "\x1a" in text:
        text = unicodedata.normalize("NFC", text.translate(_PLAINER))
    return " ".join(text.split())
