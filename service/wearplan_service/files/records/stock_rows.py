"""Says which rows of a storeroom's list count as stock, and which items may be the parts that it misses."""

import re
from collections import Counter
from collections.abc import Collection, Iterator, Sequence
from difflib import SequenceMatcher

from wearplan_service.files.fields.dates import is_date
from wearplan_service.files.fields.header_row import listed
from wearplan_service.files.fields.layout import named_field
from wearplan_service.files.fields.table import Table
from wearplan_service.files.fields.words import WORDS, key, spaced
from wearplan_service.files.formats.cells import folded, quoted, tidy
from wearplan_service.files.questions import Question, Unclear, column_is, does_not_matter, toml

_PLACE = re.compile(r"store|bin|location|warehouse|site|plant|lot|batch|sloc|depot|shelf|rack|lager")
_STATE = re.compile(r"status|condition|state$|stocktype|quality")
_UNUSABLE = re.compile(
    r"damaged|quarantined?|scrap(ped)?|blocked|expired|defective|faulty|broken|rejected|unserviceable"
    r"|unusable|lost|destroyed|(on )?hold|(in|under|awaiting|needs) (repair|inspection)|quality inspection"
)
_USABLE = re.compile(
    r"|ok|good|new|active|available|in stock|unrestricted|serviceable|usable|refurbished|low.*"
)
_MOVEMENT = re.compile(r"(goods )?(issue|receipt|receive|return|adjust|transfer|withdraw|consum)\w*|in|out")
_LEDGER = re.compile(r"^(?!last).*(transaction|movement|posting)")
_MOVED = re.compile(r"qty|quantity|amount")
_DAY_OF_COUNT = re.compile(r"(snapshot|report|stock|export)?(date|day|month|week|period)")
_TOTALS = {"total", "subtotal", "sum", "all"}
_NOT_FREE = re.compile(r"reserv|alloc|commit|damag|block|quarant|scrap")
_PACK = re.compile(r"(box|pack|pk|carton|case|dozen|pair)\b( of| ?/| ?x)? ?\d*")
_BALANCE = re.compile(r"balance|on ?hand|stock|after|running")
_MOST_ASKED, _MOST_OFFERED, _MOST_COMPARED = 10, 4, 50_000


class StockRows:
    """Judges the rows by the columns that give no term."""

    def __init__(self, table: Table) -> None:
        self.table = table
        self._others = {
            header: list(map(folded, table.cells(named_field(header))))
            for header in table.layout.unused.values()
        }
        self._places = [header for header in self._others if _PLACE.search(key(header))]
        self._states = [header for header in self._others if self._tells_state(header)]
        self.by_place = bool(self._places or self._states)
        """Whether a part has a row for each place or state in which it is kept."""

    def other_cells(self, index: int) -> tuple[str, ...]:
        return tuple(cells[index] for cells in self._others.values())

    def unusable(self, index: int) -> str | None:
        """Why a row's stock cannot be fitted, if it cannot."""
        for header in self._states:
            if self._is_unusable(header, self._others[header][index]):
                return f"{header} is {quoted(tidy(self.table.cells(named_field(header))[index]))}"
        return None

    def outdated(self) -> set[int]:
        """A part's total gives no stock, nor does any but the last row of a ledger or a series of counts."""
        table = self.table
        columns = map(self._others.__getitem__, self._places)
        places = list(zip(map(folded, table.cells("part")), *columns, strict=True))
        parts = Counter(part for part, *_ in places)
        totals = {
            index for index, (part, *at) in enumerate(places) if parts[part] > 1 and _TOTALS.intersection(at)
        }
        if len(set(places)) == len(places) or not table.has("on_hand"):
            return totals
        movements = list(filter(self._tells_movements, self._others))
        dated = [
            header
            for header, cells in self._others.items()
            if is_date(cells[0]) and (movements or _DAY_OF_COUNT.fullmatch(key(header)))
        ]
        for header in (*movements, *dated)[:1]:
            self._refuse_quantities_moved(header)
        dates = table.times(named_field(dated[0]) if dated else "counted_at")
        days = [date.isoformat() if date else "" for date in dates]
        # A ledger's rows of one day keep the direction of the file. Counts of one day are of different stock.
        direction = bool(movements) * (-1 if days[0] > days[-1] else 1)
        ranked = [(place, (days[index], direction * index)) for index, place in enumerate(places)]
        last = dict(sorted(ranked))
        return totals | {index for index, (place, rank) in enumerate(ranked) if rank < last[place]}

    def _refuse_quantities_moved(self, telling: str) -> None:
        """`telling` is the header of a column that shows the table to be a ledger."""
        title = self.table.layout.title("on_hand")
        if _MOVED.search(spaced(title)) and not _BALANCE.search(spaced(title)):
            numeric = (header for header, cells in self._others.items() if cells[0].isdigit())
            choices = {f"the balance is under {quoted(name)}": column_is("on_hand", name) for name in numeric}
            raise Unclear(
                f"{quoted(telling)} seems to show issues and receipts, so {quoted(title)} is not the stock. "
                "Export the stock on hand, or choose the column that holds the balance after each row.",
                choices | {"no column holds it": 'columns.on_hand = ""'} | does_not_matter(telling),
            )

    def note_other_measures(self) -> None:
        """The stock may include units that are promised or damaged, or be counted in packs."""
        for header, cells in self._others.items() if self.table.has("on_hand") else ():
            if _NOT_FREE.search(key(header)) and any(cell.isdigit() and int(cell[:9]) for cell in cells):
                self.table.result.assume(f"Check {quoted(header)}: it was not taken off the stock.")
            if pack := next(filter(_PACK.fullmatch, set(cells)), None):
                self.table.result.assume(
                    f"Check {quoted(header)}: each {quoted(pack)} was counted as one unit."
                )

    @staticmethod
    def _is_unusable(header: str, word: str) -> bool:
        flagged = _UNUSABLE.fullmatch(spaced(header).removeprefix("is ")) and WORDS.get(word) in (
            "yes",
            "mark",
        )
        return bool(flagged or _UNUSABLE.fullmatch(word))

    def likely_items(self, parts: Collection[str], unmatched: Sequence[int]) -> Iterator[Question]:
        """For each of the parts that the list misses, the items that name no part and are most like it."""
        items = list(map(tidy, self.table.cells("part")))
        texts = {items[index]: " ".join(self.other_cells(index)) for index in unmatched[:_MOST_COMPARED]}
        offered = False
        for part in sorted(parts)[:_MOST_ASKED]:
            scores = {item: _likeness(part, item, text) for item, text in texts.items()}
            likely = sorted(filter(scores.__getitem__, scores), key=lambda item: -scores[item])[
                :_MOST_OFFERED
            ]
            choices = {
                f"it is {quoted(item)} ({texts[item][:60].strip() or 'no description'})": (
                    f"values.part.{toml(item)} = {toml(part)}"
                )
                for item in likely
            }
            if choices:
                offered = True
                yield Question(f"No row names the part {quoted(part)}. Is it one of these items?", choices)
        if parts and texts and not offered and not self.table.result.used:
            columns = {f"parts are under {quoted(name)}": column_is("part", name) for name in self._others}
            part, title = quoted(min(parts)), quoted(self.table.layout.title("part"))
            yield Question(f"No item under {title} is a part that has records, such as {part}.", columns)

    def _tells_state(self, header: str) -> bool:
        words = set(self._others[header])
        unusable = {word for word in words if self._is_unusable(header, word)}
        unknown = sorted(word for word in words - unusable if not _USABLE.fullmatch(word))
        parts, options = self.table.column("part"), self.table.result.options
        # A state can split a part's stock only if the part has several rows.
        splits = len(set(parts.distinct)) < len(parts.cells) and len(words) > 1 and self.table.has("on_hand")
        if unknown and splits and _STATE.search(key(header)) and header not in (*options.skip, *options.keep):
            raise Unclear(
                f"stock with {listed(unknown, 5)} under {quoted(header)} may not be usable.",
                {"it is not": f"skip.{toml(header)} = [{toml(*unknown)}]"} | does_not_matter(header),
            )
        return bool(unusable)

    def _tells_movements(self, header: str) -> bool:
        words = set(self._others[header])
        return bool(_LEDGER.search(key(header))) or (len(words) > 1 and all(map(_MOVEMENT.fullmatch, words)))


def _likeness(part: str, item: str, description: str) -> float:
    """0 unless the item's row has the part's words, or the two are spelt nearly alike."""
    words = [word.rstrip("s") for word in spaced(part).split() if len(word) > 2]
    text = f"{item} {description}".casefold()
    if words and all(word in text for word in words):
        return 1 + len(part) / len(text)
    matcher = SequenceMatcher(None, key(part).lstrip("0"), key(item).lstrip("0"))
    return ratio if matcher.quick_ratio() > 0.8 and (ratio := matcher.ratio()) > 0.8 else 0
