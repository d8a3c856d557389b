"""Says what happened in each row, from whichever of `type`, `failed` and `censored` a table has."""

import re
from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence

from wearplan.wording.quantities import counted
from wearplan_service.files.fields.headers import STATUSES, UNCLEAR_FLAGS, header_key
from wearplan_service.files.fields.layout import OUTCOMES
from wearplan_service.files.fields.statuses import work_status
from wearplan_service.files.fields.table import Table, UnknownWord
from wearplan_service.files.fields.words import (
    CENSORING_CODES,
    INSPECTION_RESULTS,
    LIFE_WORDS,
    WORDS,
    Meaning,
    header_meaning,
    keys,
    says_it_survived,
    word_key,
)
from wearplan_service.files.formats.cells import Cell, folded, is_nothing, quoted, tidy
from wearplan_service.files.questions import Unclear
from wearplan_service.settings.files import FieldName

MEANS_FAILED: tuple[Meaning, ...] = ("failed", "repaired", "found")

# What a yes, a no and a mark mean under each field.
_ANSWERS: dict[FieldName, dict[Meaning | None, Meaning]] = {
    "type": {"yes": "failed", "no": "unfailed"},
    "failed": {"yes": "failed", "mark": "failed", "no": "unfailed"},
    "censored": {"yes": "unfailed", "mark": "unfailed", "no": "failed"},
}
_NO_MODE = keys("unknown, unk, not known, undetermined, not determined, unspecified, not specified, tbd")
_INSPECTION = re.compile(r"(?i)inspect|(?<![a-z])test|survey|check|examin")
_AT_AN_INSPECTION: dict[Meaning | None, Meaning] = {"unfailed": "running", "failed": "found"}
_BLANKS = ("", "-", "--", "\u2013", "\u2014")
_LEGEND = re.compile(r"(\w+)\s*[=:]\s*([^\W\d][^,;/)\]=:\d]*)")  # as in `Censor (1 = failed)`


def outcomes(table: Table, said_as: Mapping[Meaning, str]) -> list[Meaning | None]:
    """Never `yes`, `no` or `mark`. `said_as` is how this kind of table words a meaning for the user."""
    found: list[Meaning | None] = [table.layout.implied] * len(table.rows)
    if table.layout.implied:
        table.result.assume(f"Every row was taken as {table.layout.implied}.")
    for count, name in enumerate(filter(table.has, OUTCOMES)):
        column = _column_outcomes(table, name, said_as)
        pairs = enumerate(zip(found, column, strict=True))
        found = [_both(table, *pair) for pair in pairs] if count else column
    if table.layout.kind != "event_log" and not table.layout.implied and not any(map(table.has, OUTCOMES)):
        return _from_other_columns(table)
    if (
        table.layout.kind == "event_log"
        and "unfailed" in found
        and _INSPECTION.search(table.layout.title("time"))
    ):
        table.result.assume("The rows were taken as inspections, which replace only what they find failed.")
        return [_AT_AN_INSPECTION.get(meaning, meaning) for meaning in found]
    return found


def modes(table: Table) -> Sequence[str | None]:
    """Each row's failure mode. A word such as `Censored` or `Failed` in that column is no mode."""
    names = table.names("mode")
    if table.exact:
        return names
    plain = {name for name in set(names) if name and _mode_meaning(name)}
    return [None if name in plain else name for name in names] if plain else names


def _mode_meaning(name: str) -> Meaning | None:
    """A single letter or a number other than 0 is a mode's label, as in modes A to C."""
    word = word_key(name)
    if word in _NO_MODE:
        return "failed"
    if word in ("0", "s") or (word not in WORDS and says_it_survived(name)):
        return "unfailed"
    return WORDS.get(word) if len(word) > 1 and word not in ("left", "right", "cracked", "broken") else None


def _from_other_columns(table: Table) -> list[Meaning | None]:
    """With no column for the outcome, a unit failed if it was found failed, or else if it has a mode."""
    if "found" in table.columns:
        return ["found" if flag else "unfailed" for flag in table.flags("found")]
    if not table.has("mode") or table.has("failed_at"):
        return [None] * len(table.rows)
    table.result.assume(
        f"Each row with a mode under {quoted(table.layout.title('mode'))} was taken as failed."
    )
    names = table.names("mode")
    meant: dict[str | None, Meaning] = {
        name: (_mode_meaning(name) or "failed") if name else "unfailed" for name in set(names)
    }
    return [_ANSWERS["type"].get(meant[name], meant[name]) for name in names]


def _column_outcomes(table: Table, name: FieldName, said_as: Mapping[Meaning, str]) -> list[Meaning | None]:
    known = WORDS if table.layout.kind == "event_log" else LIFE_WORDS
    cells = table.columns[name].distinct if name in table.columns else ()
    mapping = table.mapping(name)
    words = {
        word_key(text): text
        for text in map(tidy, cells)
        if not is_nothing(text) and folded(text) not in mapping
    }
    known = known | _words_under_header(table, name, words)
    if legend := _legend(table.layout.title(name), name, set(words)):
        known = known | legend
    elif table.layout.kind != "event_log" and not mapping:
        _refuse_if_unclear(table, name, set(words), known)

    doubtful = _maybe_not_done(table, name, words)

    def meaning(cell: Cell) -> Meaning:
        found = known.get(word_key(str(cell)))
        if found is None or (found == "mark" and name == "type") or word_key(str(cell)) in doubtful:
            raise UnknownWord("is not a known word")
        return _ANSWERS[name].get(found, found)

    column = table.each(name, meaning)
    spelled: dict[str, list[str]] = defaultdict(list)
    for word, text in words.items():
        plain_flag = (
            name == "failed" and known.get(word) in ("yes", "no") and table.layout.kind != "event_log"
        )
        meant = _ANSWERS[name].get(known.get(word), known.get(word))
        if meant and meant != "mark" and text.casefold() != meant and not plain_flag:
            spelled[said_as.get(meant, meant)].append(text)
    if blank := _meaning_of_blank(table, name, [known.get(word) for word in words]):
        blanks = {cell for cell in cells if tidy(cell) in _BLANKS}
        column = [
            blank if cell in blanks else one for cell, one in zip(table.cells(name), column, strict=True)
        ]
        spelled[said_as.get(blank, blank)] += ["an empty cell"] * bool(blanks)
    if said := [f"{', '.join(sorted(texts))} = {meant}" for meant, texts in sorted(spelled.items()) if texts]:
        table.result.assume(f"In {table.layout.title(name)}: {'; '.join(said)}.")
    return column


def _words_under_header(table: Table, name: FieldName, words: dict[str, str]) -> dict[str, Meaning]:
    """The words that only the column's header, its other words or the kind of table make plain."""
    if header_meaning(table.layout.title(name)) == "replaced" and name != "censored":
        opposite: dict[Meaning | None, Meaning] = {"yes": "replaced", "mark": "replaced", "no": "failed"}
        flags: dict[str, Meaning] = WORDS | {"f": "no"} if "t" in words else WORDS
        return {word: opposite[flags[word]] for word in words if flags.get(word) in opposite}
    if words.keys() == {"t", "f"}:
        return {"f": "no"}  # false, and not failed
    if words.keys() == {"s", "n"}:
        return {"s": "yes"}  # sí or sim, and not suspended
    if table.layout.kind == "event_log":
        inspected = any(word in INSPECTION_RESULTS for word in words.keys() - WORDS.keys())
        return INSPECTION_RESULTS if inspected else {}
    known: dict[str, Meaning] = {
        word: "unfailed" for word, text in words.items() if word not in LIFE_WORDS and says_it_survived(text)
    }
    if header_key(table.layout.title(name)) == "event":
        known |= {word: "failed" for word in words if WORDS.get(word) == "mark"}
        known["e"] = "unfailed"  # the end of a unit's record
    return known | (CENSORING_CODES if name == "censored" else {})


def _maybe_not_done(table: Table, name: FieldName, words: dict[str, str]) -> set[str]:
    """In a log's `Status`, `Scheduled` beside `Replaced` may be work that is still to come."""
    if table.layout.kind != "event_log" or header_key(table.layout.title(name)) not in STATUSES:
        return set()
    planned = {word for word in words if WORDS.get(word) == "replaced"}
    foreseen = {word for word in planned if work_status(word) == "not_done"}
    return foreseen if foreseen < planned else set()


def _meaning_of_blank(table: Table, name: FieldName, meanings: list[Meaning | None]) -> Meaning | None:
    """Where a column marks only the failures, or only the survivors, an empty cell means the other."""
    beside_type = name != "type" and table.has("type")
    if table.mapping(name) or beside_type or (table.layout.kind == "event_log" and name == "type"):
        return None
    marked = {_ANSWERS[name].get(meaning, meaning) for meaning in meanings}
    if "no" in meanings or None in marked:
        return None
    if marked <= set(MEANS_FAILED) and (marked or name == "failed"):
        return "unfailed"
    return (
        "failed"
        if marked and marked <= {"unfailed", "running"} and table.layout.kind == "life_table"
        else None
    )


def _legend(header: str, name: FieldName, words: set[str]) -> dict[str, Meaning]:
    """The codes that a header explains. If it explains one of two, the other is the opposite."""
    legend: dict[str, Meaning] = {}
    for code, text in _LEGEND.findall(header[:200]):
        if meaning := LIFE_WORDS.get(word_key(text.strip())):
            legend[word_key(code)] = _ANSWERS[name].get(meaning, meaning)
    if len(legend) == 1 and len(rest := words - legend.keys()) == 1:
        legend[rest.pop()] = "unfailed" if set(legend.values()) <= set(MEANS_FAILED) else "failed"
    return legend


def _refuse_if_unclear(table: Table, name: FieldName, words: set[str], known: Mapping[str, Meaning]) -> None:
    """Programs disagree on what the digits in a `Censor` column mean, on codes of 1 and 2, and on a mark."""
    title = table.layout.title(name)
    guessed = name not in table.result.options.columns
    if guessed and header_key(title) in UNCLEAR_FLAGS and words and words <= {"0", "1"}:
        codes = ("0", "1")
    elif words == {"1", "2"} and name != "failed":
        codes = ("1", "2")
    elif name == "type" and len(words) == 1 and known.get(min(words)) == "mark":
        codes = (min(words), "")
    else:
        return
    units: Counter[str] = Counter()
    for cell, count in zip(table.cells(name), table.numbers("count"), strict=True):
        units[word_key(tidy(cell))] += 1 if count is None else round(count)
    # An empty cell beside nothing but ones is a zero.
    blank = "0" not in words and codes[0] == "0" and units[""] > 0
    units["0"] += units[""] if blank else 0
    choices = {}
    for failed, censored in (codes, codes[::-1]):
        meant = {failed: "failed", censored: "censored"}
        pairs = [f'{_toml_key(code)} = "{word}"' for code, word in meant.items()]
        pairs += [f'"" = "{meant.get("0")}"'] * blank
        reading = f"{censored or 'an empty cell'} means censored and {failed or 'an empty cell'} failed"
        failures = counted(units[failed], "failure")
        choices[f"{reading}, which gives {failures}"] = f"values.{name} = {{ {', '.join(pairs)} }}"
    raise Unclear(f"{quoted(title)} can be read in two ways.", choices)


def _toml_key(code: str) -> str:
    return code if code.isdigit() else f'"{code}"'


def _both(table: Table, index: int, said: tuple[Meaning | None, Meaning | None]) -> Meaning | None:
    """A flag beside a type says whether a replacement or a removal was for a failure."""
    flag, kind = said
    if flag is None or kind is None or flag == kind:
        return flag or kind
    if flag in ("failed", "found") and kind in ("replaced", "removed", "retired", *MEANS_FAILED):
        return kind if kind in MEANS_FAILED else flag
    if flag in ("unfailed", "replaced", "running") and kind not in MEANS_FAILED:
        return kind
    # An inspection may find a failure, and a repair may pass its test.
    if table.layout.kind == "event_log" and "running" in said and flag in (*MEANS_FAILED, "running"):
        return "found" if kind == "running" else kind
    table.refuse(index, f"one column says {flag}, and another {kind}")
    return None
