"""Proposes `rules` from the commonest words in a column of free text, for `wearplan init`."""

import re
from collections import Counter
from collections.abc import Iterable
from itertools import pairwise
from typing import NamedTuple

from wearplan_service.files.fields.words import UPKEEP, WORDS

_MOST_PROPOSED = 12
# Words that name no part: small words, the work, and the symptoms.
_NO_PARTS = frozenset(
    """
    the and for with from was were has have had are not out off due per new old all after before during into
    its this that then also but been will needs need needed required requires request please found again
    replace replacing change changed changing changeout renew renewal remove fit refit install fix fixed
    repairing check checked checking inspect test tested adjust adjusted clean cleaned done complete completed
    work job order task maintenance service serviced routine daily weekly monthly quarterly annual yearly
    leak leaks leaking leakage worn wear noisy noise damaged damage faulty bad failing blown seized stuck
    loose broke burnt hot high low vibration vibrating tripped snapped unit assembly assy side left right
    front rear kit set
    """.split()  # noqa: SIM905
)


class Proposal(NamedTuple):
    words: list[str]
    """The spellings of one word, the commonest first."""
    rows: int


def propose(texts: Iterable[str]) -> tuple[Proposal | None, list[Proposal]]:
    """The words for work that replaces nothing, and the words that may be parts, the commonest first."""
    phrases = [re.findall(r"[^\W\d_]{3,30}", text.casefold()) for text in texts]
    rows = list(map(set, phrases))
    counts = Counter(word for words in rows for word in sorted(words))
    upkeep = [word for word, _ in counts.most_common() if UPKEEP.match(word)]

    spellings: dict[str, list[str]] = {}
    for word, _ in counts.most_common(200):
        if word not in _NO_PARTS and word not in WORDS and word not in upkeep:
            singular = word[:-1] if word.endswith("s") and word[:-1] in counts else word
            spellings.setdefault(singular, []).append(word)

    # A word that only ever stands before another, as `mech` does in `mech seal`, describes that one.
    named = {word for words in spellings.values() for word in words}
    alone = {word for words in phrases for word, after in pairwise([*words, ""]) if after not in named}
    spellings = {singular: words for singular, words in spellings.items() if not alone.isdisjoint(words)}

    def proposal(words: list[str]) -> Proposal:
        return Proposal(words, sum(not own.isdisjoint(words) for own in rows))

    parts = sorted(map(proposal, spellings.values()), key=lambda one: -one.rows)
    repeated = [one for one in parts if one.rows > 1] or parts
    return proposal(upkeep) if upkeep else None, repeated[:_MOST_PROPOSED]
