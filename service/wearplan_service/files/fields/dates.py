"""Reads dates, with the order of day and month settled from whole columns."""

import re
from collections.abc import Collection, Iterable
from contextlib import suppress
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta, timezone
from functools import cache
from operator import methodcaller
from statistics import median
from typing import NamedTuple, get_args

from wearplan_service.files.formats.cells import quoted
from wearplan_service.files.questions import Unclear
from wearplan_service.settings.files import DateOrder

_MONTH_NAMES = (
    "january januar janvier enero gennaio janeiro januari jän",
    "february februar février febrero febbraio fevereiro februari",
    "march märz mrz mars marzo março maart mrt",
    "april avril abril aprile",
    "may mai mayo maggio maio mei",
    "june juni juin junio giugno junho",
    "july juli juillet julio luglio julho",
    "august août agosto augustus",
    "september septembre septiembre settembre setembro",
    "october oktober octobre octubre ottobre outubro",
    "november novembre noviembre novembro",
    "december dezember décembre diciembre dicembre dezembro",
)
_MONTHS = {
    short: number
    for number, names in enumerate(_MONTH_NAMES, 1)
    for name in names.split()
    for short in (name, name[:3], name[:4])
    if short != "jui"  # June or July
}
_ISO = re.compile(r"\d{4}-\d\d-\d\d(?:[T ]\d\d:\d\d.*)?", re.ASCII)
_BARE = re.compile(r"\d{1,14}(?:[.,]\d+)?", re.ASCII)
_GAP = r"[-/.,\s年月년월]+"
_CLOCK = (
    r"(?P<hour>\d\d?)(?=[:.h]\d\d|\s?[ap])(?:[:.h](?P<minute>\d\d))?(?:[:.](?P<second>\d\d)(?:[.,:](?P<part>\d+))?)?"
    r"\s?(?:(?P<half>[ap])\.?\s?m\.?)?"
)
_SPELLED = re.compile(
    r"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,?\s)?"
    rf"(?P<a>\d{{1,4}}|[^\W\d]{{3,}})(?:st|nd|rd|th)?(?P<gap>{_GAP}|(?<=\d)(?=[a-z])|(?<=[a-z])(?=\d))(?:of\s|de\s)?"
    rf"(?P<b>\d\d?|[^\W\d]{{3,}})(?:st|nd|rd|th)?(?:{_GAP}|(?<=[a-z]))(?:de\s)?(?P<c>\d{{4}}|\d\d?)[.日일]?"
    rf"(?:(?:[t:_]|,?\s(?:at\s|-\s)?){_CLOCK})?"
    r"\s?(?P<utc>z|utc|gmt)?(?:(?P<sign>[-+])(?P<hours>\d\d?):?(?P<minutes>\d\d)?)?"
)
_DAY = r"[0-9]{1,4}+[-/.][0-9][0-9]?+[-/.][0-9]{1,4}+"
_TIME_OF_DAY = r" [0-9][0-9]?+:[0-9][0-9](?::[0-9][0-9])?+(?: ?[AP]M)?+"
DAYS_AND_CLOCKS = re.compile(rf"(?:{_DAY}(?:{_TIME_OF_DAY})?+\n)*+")
"""Matches a column of dates in digits, one on each line, which may have a time of day and have no zone."""
_split_at_space = methodcaller("partition", " ")
_PLACES: dict[DateOrder, tuple[int, int, int]] = {"dmy": (2, 1, 0), "mdy": (2, 0, 1), "ymd": (0, 1, 2)}
_SAID: dict[DateOrder, str] = {"dmy": "day first", "mdy": "month first", "ymd": "year first"}
_SERIALS = range(15_000, 80_000)  # 1941 to 2119: where the middle of a column of spreadsheet dates lies
_EXCEL_EPOCH = datetime.fromisoformat("1899-12-30")


@dataclass(frozen=True)
class DateStyle:
    """How one file writes dates."""

    this_year: int
    order: DateOrder = "dmy"
    serials: bool = False
    """Whether a small bare number is a spreadsheet's count of days."""

    def read_all(self, texts: Iterable[str]) -> list[datetime]:
        """For texts that match `DAYS_AND_CLOCKS`. Each day is read once, and each time of day."""

        @cache
        def since_midnight(clock: str) -> timedelta:
            return self.read(f"2000/01/01 {clock}") - self.read("2000/01/01") if clock else timedelta()

        midnight = cache(self.read)
        return [midnight(day) + since_midnight(clock) for day, _, clock in map(_split_at_space, texts)]

    def read(self, text: str) -> datetime:
        """Raises ValueError."""
        if _ISO.fullmatch(text):
            try:
                return datetime.fromisoformat(text)
            except ValueError:
                pass
        with suppress(ValueError, OverflowError):
            if found := _SPELLED.fullmatch(text.lower()):
                return _spelled(found, self.order, self.this_year)
            if _BARE.fullmatch(text):
                return self._counted(text)
            if re.fullmatch(r"\d{8}T\d{4,6}(Z|[-+][\d:]+)?", text):
                return datetime.fromisoformat(text)
            if stamp := re.fullmatch(r"/Date\((-?\d{1,14})(?:[-+]\d{4})?\)/", text):
                return datetime.fromtimestamp(0, UTC) + timedelta(milliseconds=int(stamp[1]))
        raise ValueError("is not a date")

    def _counted(self, text: str) -> datetime:
        number = float(text.replace(",", "."))
        if self.serials and 61 <= number < _SERIALS.stop:
            return _EXCEL_EPOCH + timedelta(seconds=round(number * 86_400))
        if text.isdigit() and len(text) == 4 and number >= 1700:
            return datetime.fromisoformat(f"{text}-01-01")
        if text.isdigit() and len(text) in (8, 12, 14) and text.startswith(("18", "19", "20")):
            return datetime.fromisoformat(f"{text[:8]}T{text[8:] or '00'}")
        if 1e8 <= number < 4e9 or 1e11 <= number < 4e12:
            return datetime.fromtimestamp(number if number < 4e9 else number / 1000, UTC)
        raise ValueError


class Settled(NamedTuple):
    style: DateStyle
    assumed: list[str]


def settle_dates(texts: Collection[str], told: DateOrder | None, this_year: int) -> Settled:
    """`texts` are the distinct cells of all of a file's date columns."""
    others = [text for text in texts if not _ISO.fullmatch(text)]
    bare = [text for text in others if _BARE.fullmatch(text)]
    serials = bool(bare) and int(median(float(text.replace(",", ".")) for text in bare)) in _SERIALS
    # Only the date decides the order, so one cell stands for each day.
    spelled = filter(None, (_SPELLED.fullmatch(text.lower()) for text in others))
    doubtful = list({found.group("a", "b", "c"): found for found in spelled if _is_doubtful(found)}.values())

    order = told or _settle_order(doubtful, this_year)
    style = DateStyle(this_year, order, serials)
    if doubtful and not told:
        _refuse_half_converted(texts, doubtful)
    examples = [(f"Dates are {_SAID[order]}", [found[0] for found in doubtful if not told])]
    examples.append(("Bare numbers are dates", bare))
    return Settled(
        style, [f"{said}: {shown}." for said, cells in examples if (shown := _shown(cells, style))]
    )


def is_clock(text: str) -> bool:
    """Whether it is a time of day alone. 05.01.19 is taken for a date."""
    return text.count(".") != 2 and bool(re.fullmatch(_CLOCK, text.lower()))


def is_date(text: str) -> bool:
    """Whether it is spelled like one. A bare number is not."""
    return bool(_ISO.fullmatch(text) or _SPELLED.fullmatch(text.lower()))


def _shown(texts: list[str], style: DateStyle) -> str | None:
    for text in texts[:100]:
        with suppress(ValueError):
            return f"{quoted(text)} is {style.read(text):%d %B %Y}".replace(" is 0", " is ")
    return None


def _is_doubtful(found: re.Match[str]) -> bool:
    return found["a"].isdigit() and len(found["a"]) <= 2 and found["b"].isdigit()


def _settle_order(dates: list[re.Match[str]], this_year: int) -> DateOrder:
    readings: list[dict[DateOrder, datetime]] = [{} for _ in dates]
    for found, reading in zip(dates, readings, strict=True):
        for order in get_args(DateOrder):
            with suppress(ValueError):
                reading[order] = datetime(*_year_month_day(found, order, this_year), tzinfo=UTC)
    valid = [(found, reading) for found, reading in zip(dates, readings, strict=True) if reading]
    if not valid:
        return "dmy"
    orders = [order for order in _PLACES if all(order in reading for _, reading in valid)]
    if not orders:
        first = [
            next((found[0] for found, reading in valid if order not in reading), "") for order in _PLACES
        ]
        raise Unclear(
            f"no one order of day and month fits both {quoted(first[0])} and {quoted(first[1])}; "
            "correct them, or say which is right.",
            _choices("dmy", "mdy"),
        )

    # Read in the wrong order, days turn into two-digit years that are scattered over a century.
    def spread(order: DateOrder) -> int:
        years = [reading[order].year for _, reading in valid]
        return max(years) - min(years)

    gap = valid[0][0]["gap"].strip()
    if "ymd" in orders and len(orders) > 1:
        if 2 * spread("ymd") + 5 < spread(orders[0]):
            return "ymd"
        if gap != "-" or 2 * spread(orders[0]) + 5 < spread("ymd"):
            orders.remove("ymd")
    if gap == "." and orders[0] == "dmy":  # nobody puts the month first between dots
        return "dmy"
    for found, reading in valid:
        if len(meant := sorted({reading[order] for order in orders})) > 1:
            days = " or ".join(f"{one.day} {one:%B %Y}" for one in meant)
            raise Unclear(
                f"{quoted(found[0])} could be {days}, and no other date settles it.", _choices(*orders)
            )
    return orders[0]


def _choices(*orders: DateOrder) -> dict[str, str]:
    return {f"dates are {_SAID[order]}": f'date_order = "{order}"' for order in orders}


def _refuse_half_converted(texts: Collection[str], doubtful: list[re.Match[str]]) -> None:
    """A spreadsheet set to the other order swaps the dates that it can, and leaves the rest as text."""
    if len(doubtful) < 3 or any(max(int(found["a"]), int(found["b"])) <= 12 for found in doubtful):
        return
    converted = {text[:10] for text in texts if _ISO.fullmatch(text)}
    if len(converted) >= 3 and all(int(text[8:]) <= 12 for text in converted):
        raise Unclear(
            f"dates after the 12th are text ({quoted(doubtful[0][0])}) and the others are not "
            f"({quoted(min(converted))}), so a spreadsheet has probably swapped their day and month; "
            "export them again, or take them as they are.",
            _choices("dmy", "mdy"),
        )


def _year_month_day(found: re.Match[str], order: DateOrder, this_year: int) -> tuple[int, int, int]:
    parts = found.group("a", "b", "c")
    if not parts[0].isdigit():
        order = "mdy"
    elif len(parts[0]) == 4:
        order = "ymd"
    elif not parts[1].isdigit() and (order == "mdy" or len(parts[2]) == 4):
        order = "dmy"
    year, month, day = (parts[place] for place in _PLACES[order])
    if len(year) not in (2, 4) or len(day) > 2:
        raise ValueError
    full = int(year) if len(year) == 4 else this_year + 1 - (this_year + 1 - int(year)) % 100
    return full, _MONTHS.get(month) or int(month), int(day)


def _spelled(found: re.Match[str], order: DateOrder, this_year: int) -> datetime:
    hour = int(found["hour"] or 0)
    if found["half"]:
        if hour > 12:
            raise ValueError
        hour = hour % 12 + 12 * (found["half"] == "p")
    zone = UTC if found["utc"] else None
    if found["sign"]:
        offset = timedelta(hours=int(found["hours"]), minutes=int(found["minutes"] or 0))
        zone = timezone(-offset if found["sign"] == "-" else offset)
    clock = (
        int(found["minute"] or 0),
        int(found["second"] or 0),
        int((found["part"] or "")[:6].ljust(6, "0")),
    )
    return datetime(*_year_month_day(found, order, this_year), hour, *clock, tzinfo=zone)
