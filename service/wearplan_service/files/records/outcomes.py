"""Says what happened in each row, from whichever of `type`, `failed` and `censored` a table has."""

from collections import defaultdict
from collections.abc import Mapping

from wearplan_service.files.fields.layout import OUTCOMES
from wearplan_service.files.fields.table import Table
from wearplan_service.files.fields.vocabulary import Meaning
from wearplan_service.settings.files import FieldName

_ANSWERS: dict[FieldName, dict[Meaning | None, Meaning]] = {
    "type": {"yes": "failed", "no": "unfailed"},
    "failed": {"yes": "failed", "no": "unfailed"},
    "censored": {"yes": "unfailed", "no": "failed"},
}
_FAILURES = ("failed", "repaired")


def outcomes(table: Table, said_as: Mapping[Meaning, str]) -> list[Meaning | None]:
    """Never `yes` or `no`. `said_as` words a meaning for the user, where this kind of table bends it."""
    found: list[Meaning | None] = [table.layout.implied] * len(table.rows)
    if table.layout.implied:
        table.result.assumed.append(f"Every row was taken as {table.layout.implied}.")
    for count, name in enumerate(filter(table.has, OUTCOMES)):
        column = table.meanings(name)
        column = list(map(_ANSWERS[name].get, column, column))
        found = (
            [_both(table, *pair) for pair in enumerate(zip(found, column, strict=True))] if count else column
        )
        _say_words(table, name, said_as)
    return found


def _both(table: Table, index: int, said: tuple[Meaning | None, Meaning | None]) -> Meaning | None:
    """A flag beside a type says whether a replacement or a removal was for a failure."""
    flag, kind = said
    if flag is None or kind is None or flag == kind:
        return flag or kind
    if flag == "failed" and kind in ("replaced", "removed", "repaired"):
        return "repaired" if kind == "repaired" else "failed"
    if flag == "unfailed" and kind not in _FAILURES:
        return kind
    table.refuse(index, f"one column says {flag}, and another {kind}")
    return None


def _say_words(table: Table, name: FieldName, said_as: Mapping[Meaning, str]) -> None:
    words: dict[str, list[str]] = defaultdict(list)
    for word, meaning in table.words(name):
        plain_flag = name == "failed" and meaning in ("yes", "no")
        meaning = _ANSWERS[name].get(meaning, meaning)
        if word.casefold() != meaning and not (plain_flag and table.layout.kind != "event_log"):
            words[said_as.get(meaning, meaning)].append(word)
    if words:
        said = "; ".join(
            f"{', '.join(sorted(spelled))} = {meaning}" for meaning, spelled in sorted(words.items())
        )
        table.result.assumed.append(f"In {table.layout.title(name)}: {said}.")
