"""The report's part on the records: what each file was read as, what was assumed, and the rows not used."""

from collections.abc import Iterator, Sequence
from html import escape

from wearplan_service.files.findings import SheetResult

_MOST_REFUSED = 1000
_EXAMPLES = 5


def refusal_banner(sheets: Sequence[SheetResult]) -> str:
    if not (refused := sum(sheet.count("refused") for sheet in sheets)):
        return ""
    rows = "1 row was" if refused == 1 else f"{refused:,} rows were"
    link = '<a href="#records">See how the records were read.</a>'
    return f'<p class="banner" id="refused">{rows} refused, and this plan leaves them out. {link}</p>'


def records_section(sheets: Sequence[SheetResult]) -> str:
    heading = '<header class="heading"><h2 class="large">How the records were read</h2></header>'
    cards = "".join(f'<section class="card">{"".join(_card(sheet))}</section>' for sheet in sheets)
    return f'<article class="screen" id="records">{heading}{cards}</article>' if sheets else ""


def _card(sheet: SheetResult) -> Iterator[str]:
    yield f"<h3>{_text(sheet.name)}</h3><p>{_text(sheet.summary().capitalize())}.</p>"
    yield _list(sheet.assumed)
    for _, finding, rows in sheet.findings():
        shown = rows[: _MOST_REFUSED if finding.fate == "refused" else _EXAMPLES]
        lines = [f"{sheet.row_name(row)}: {detail}" for row, detail in shown]
        if len(shown) < len(rows):
            lines.append(f"and {len(rows) - len(shown):,} more, which `wearplan check --csv` lists")
        yield f"<details><summary>{_text(finding.headline(len(rows)))}. {_text(finding.advice)}</summary>"
        yield f"{_list(lines)}</details>"


def _list(lines: Sequence[str]) -> str:
    return f"<ul>{''.join(f'<li>{_text(line)}</li>' for line in lines)}</ul>" if lines else ""


def _text(text: str) -> str:
    return escape(text.encode(errors="replace").decode())
