"""Finds assets and due positions by a piece of their name."""

import re

from wearplan_service.messages.events import Position, escaped
from wearplan_service.store.server.connection import Store

_MOST_MATCHES = 10_000
_STRIDE = 2000  # keeps each of Redis's steps to a few milliseconds


async def find_assets(store: Store, text: str) -> tuple[list[str], bool]:
    """The shortest names first, and whether those are all."""
    # An asset's name is what comes before the first of a key's two slashes.
    scores, complete = await _scan(store, store.keys.positions, b"*%b*/*/*" % _glob(text))
    names = {position.asset for position in scores if _holds(position.asset, text)}
    return sorted(names, key=lambda name: (len(name), name)), complete


async def find_due(store: Store, text: str) -> tuple[list[Position], bool]:
    """The soonest first, and whether those are all."""
    scores, complete = await _scan(store, store.keys.due, b"*%b*" % _glob(text))
    found = [position for position in scores if any(_holds(name, text) for name in position)]
    return sorted(found, key=lambda position: (scores[position], position)), complete


async def _scan(store: Store, key: str, pattern: bytes) -> tuple[dict[Position, float], bool]:
    scores = {}
    async for member, score in store.redis.zscan_iter(key, match=pattern, count=_STRIDE):
        scores[Position.from_key(member.decode())] = score
        if len(scores) >= _MOST_MATCHES:
            return scores, False
    return scores, True


def _glob(text: str) -> bytes:
    """Matches the text in either case. Redis compares byte by byte, so it may match a little more."""

    def either_case(letter: str) -> bytes:
        lower, upper = letter.lower().encode(), letter.upper().encode()
        if lower == upper or len(lower) != len(upper):
            return re.sub(rb"[*?\[\]\\]", rb"\\\g<0>", letter.encode())
        return b"".join(b"[%c%c]" % pair for pair in zip(lower, upper, strict=True))

    return b"".join(map(either_case, escaped(text)))


def _holds(name: str, text: str) -> bool:
    return text.lower() in name.lower()
