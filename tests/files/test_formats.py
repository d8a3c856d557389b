"""However a file is saved, it gives the clean file's result or a message that names the cause."""

import codecs
import csv
import io
import json
import quopri
import zipfile
from datetime import datetime

import openpyxl
import pytest
import xlwt

from tests.files.helpers import assumed, facts, found, lives, run
from wearplan_service.errors import Refusal
from wearplan_service.files import formats
from wearplan_service.files.fields import opening
from wearplan_service.files.formats import cells

CLEAN = """asset,part,type,time,age
0012,seal,installed,2020-01-05 08:30:00,12.5
0012,seal,failed,2020-03-17 10:00:00,
Lüfter 2,bearing,replaced,2021-11-25 14:15:00,1400.75
"""
ROWS = list(csv.reader(io.StringIO(CLEAN)))
RECORDS = [
    {name: float(cell) if name == "age" else cell for name, cell in zip(ROWS[0], row, strict=True) if cell}
    for row in ROWS[1:]
]


def delimited(rows, **options):
    text = io.StringIO()
    csv.writer(text, **options).writerows(rows)
    return text.getvalue()


def workbook(*pages, edit=lambda book: None):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in pages:
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    edit(book)
    book.save(saved := io.BytesIO())
    return saved.getvalue()


def old_workbook(rows, stray=None):
    book = xlwt.Workbook()
    sheet = book.add_sheet("Log")
    for row, values in enumerate(rows):
        for column, value in enumerate(values):
            form = (
                "yyyy-mm-dd hh:mm"
                if isinstance(value, datetime)
                else "0000"
                if value == "0012"
                else "General"
            )
            sheet.write(row, column, 12 if value == "0012" else value, xlwt.easyxf(num_format_str=form))
    if stray:
        sheet.write(*stray, "note")
    book.save(saved := io.BytesIO())
    return saved.getvalue()


def open_document(rows, after=""):
    def cell(value):
        if isinstance(value, datetime):
            return f'<t:table-cell o:value-type="date" o:date-value="{value.isoformat()}"/>'
        if isinstance(value, float):
            return (
                f'<t:table-cell o:value-type="float" o:value="{value}"><x:p>{value:.0f}</x:p></t:table-cell>'
            )
        return f"<t:table-cell><x:p>{(value or '').replace(' ', '<x:s/>')}</x:p></t:table-cell>"

    rest = '<t:table-cell t:number-columns-repeated="16000"/>'
    body = "".join(f"<t:table-row>{''.join(map(cell, row))}{rest}</t:table-row>" for row in rows)
    body += f'<t:table-row t:number-rows-repeated="1000000">{rest}</t:table-row>'
    body += f"<t:table-row>{rest}{cell(after)}</t:table-row>"
    names = {"o": "office", "t": "table", "x": "text"}
    spaces = " ".join(f'xmlns:{n}="urn:oasis:names:tc:opendocument:xmlns:{names[n]}:1.0"' for n in names)
    with zipfile.ZipFile(saved := io.BytesIO(), "w") as archive:
        archive.writestr("content.xml", f'<o:body {spaces}><t:table t:name="Log">{body}</t:table></o:body>')
    return saved.getvalue()


def marked_up(row_form, cell_form):
    return "".join(row_form.format("".join(map(cell_form.format, row))) for row in ROWS)


PAGE = f"<html><body><table>{marked_up('<tr>{}</tr>', '<td>{}</td>')}</table></body></html>"
TYPED = [
    ROWS[0],
    *([*row[:3], datetime.fromisoformat(row[3]), float(row[4]) if row[4] else None] for row in ROWS[1:]),
]
SAVED = {
    "byte-order mark": codecs.BOM_UTF8 + CLEAN.encode(),
    "two byte-order marks": 2 * codecs.BOM_UTF8 + CLEAN.encode(),
    "UTF-16": CLEAN.encode("utf-16"),
    "UTF-16 big-endian": codecs.BOM_UTF16_BE + CLEAN.encode("utf-16-be"),
    "UTF-16 unmarked": CLEAN.encode("utf-16-le"),
    "UTF-32": CLEAN.encode("utf-32"),
    "Excel's Unicode text": CLEAN.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
    "Windows code page": CLEAN.encode("cp1252"),
    "decomposed accents": CLEAN.replace("ü", "u\u0308"),
    "old Mac line ends": CLEAN.replace("\n", "\r"),
    "DOS end mark": CLEAN + "\x1a",
    "no last line end": CLEAN.rstrip(),
    "tabs": CLEAN.replace(",", "\t"),
    "bars": CLEAN.replace(",", "|"),
    "semicolons": CLEAN.replace(",", ";"),
    "decimal commas": CLEAN.replace(",", ";").replace(".", ","),
    "grouped digits": CLEAN.replace(",", ";").replace(".", ",").replace("1400", "1.400"),
    "quoted grouped digits": CLEAN.replace("1400.75", '"1,400.75"'),
    "separator line": "sep=;\n" + CLEAN.replace(",", ";"),
    "all quoted": delimited(ROWS, quoting=csv.QUOTE_ALL),
    "padded": CLEAN.replace(",", " , ").replace("Lüfter 2", "Lüfter\u00a02"),
    "full-width": CLEAN.replace("12.5", "\uff11\uff12\uff0e\uff15"),
    "text formula": CLEAN.replace("0012", '"=""0012"""'),
    "title rows": "Work orders, plant 7\nPrinted 2024-01-01,,,,\n\n" + CLEAN,
    "the most title rows": "title\n" * 100 + CLEAN,
    "the deepest JSON": json.dumps([record | {"x": json.loads("[" * 31 + "]" * 31)} for record in RECORDS]),
    "title of known words": "Asset,,,,\n" + CLEAN,
    "blank rows": CLEAN.replace("\n", "\n,,,,\n\n"),
    "margin": delimited([["", *row, "", ""] for row in ROWS]),
    "index column": delimited([[number or "", *row] for number, row in enumerate(ROWS)]),
    "short rows": CLEAN.replace(",\n", "\n"),
    "footers": CLEAN + "Total,,,,1413.25\n(3 rows)\n# end\nPrinted by planning,,,,\n",
    "ruled header": CLEAN.replace("age\n", "age\n-----,----,----,----,---\n"),
    "two exports joined": CLEAN + "\ufeff" + CLEAN,
    "other letter case": CLEAN.replace("asset,part", "ASSET,Part").replace("seal,failed", "SEAL,Failed"),
    "other headers": CLEAN.replace("asset,part,type,time", "Asset ID,Component,Event,Date"),
    "NULL": CLEAN.replace(",\n", ",NULL\n"),
    "JSON": json.dumps(RECORDS, indent=2),
    "JSON in UTF-16": json.dumps(RECORDS).encode("utf-16"),
    "JSON wrapped": json.dumps({"count": 3, "value": RECORDS}),
    "JSON Lines": "\n\n".join(map(json.dumps, RECORDS)),
    "JSON with other keys": json.dumps(RECORDS)
    .replace('"asset"', '"Equipment"')
    .replace("failed", "Breakdown"),
    "JSON nested": json.dumps([record | {"asset": {"id": record["asset"]}} for record in RECORDS]),
    "CloudEvents": json.dumps([{"specversion": "1.0", "type": "x", "data": record} for record in RECORDS]),
    "xlsx": workbook(("Log", TYPED)),
    "xlsx with a stray cell": workbook(
        ("Log", TYPED), edit=lambda book: book["Log"].cell(10**6, 16_000, "note")
    ),
    "xls": old_workbook(TYPED),
    "xls with a stray cell": old_workbook(TYPED, stray=(65_535, 255)),
    "ods": open_document(TYPED),
    "ods with a stray cell": open_document(TYPED, after="note"),
    "web page": PAGE,
    "web page with no end tags": "<TABLE><TR><TD COLSPAN=5>Orders"
    f"{marked_up('<TR>{}', '<TD><B>{}</B>&nbsp;')}</TABLE>",
    "web page inside a layout": f"<style>td {{}}</style><table><tr><td>Printed today<td>{PAGE}</table>",
    "web page with merged cells": PAGE.replace("<td>0012", "<td rowspan=2>0012", 1).replace(
        "<td>0012</td>", ""
    ),
    "MHTML": b'MIME-Version: 1.0\nContent-Type: text/html; charset="utf-8"\n'
    + b"Content-Transfer-Encoding: quoted-printable\n\n"
    + quopri.encodestring(PAGE.encode()),
    "XML workbook": '<?xml version="1.0"?><Workbook xmlns="urn:schemas-microsoft-com:office:spreadsheet">'
    f"<Worksheet><Table>{marked_up('<Row>{}</Row>', '<Cell><Data>{}</Data></Cell>')}</Table>"
    "</Worksheet></Workbook>",
    "lined up": marked_up("{}\n", "{:22}"),
    "lined up on the right": "Work orders\n\n" + marked_up("{}\n", "{:>22}"),
    "xlsx of text": workbook(("Log", ROWS)),
    "xlsx with a title and a margin": workbook(
        ("Log", [[], [None, "Report"], *([None, *row] for row in TYPED)])
    ),
    "xlsx with notes": workbook(("Notes", [["Read me"], ["Ask planning"]]), ("Empty", []), ("Log", TYPED)),
    "xlsx on two sheets": workbook(("2020", TYPED[:3]), ("2021", [TYPED[0], TYPED[3]])),
}


def test_the_clean_file(folder):
    records = folder.read(CLEAN)
    assert facts(records) == [
        ("0012", "seal", "installed", "2020-01-05T08:30:00Z"),
        ("0012", "seal", "failed", "2020-03-17T10:00:00Z"),
        ("Lüfter 2", "bearing", "replaced", "2021-11-25T14:15:00Z"),
    ]
    assert [event.age for event in records.events] == [12.5, None, 1400.75]
    assert not assumed(records)


@pytest.mark.parametrize("way", SAVED)
def test_a_file_saved_another_way_gives_the_same_events(folder, way):
    records = folder.read(SAVED[way], name="export.dat")
    assert records.events == folder.read(CLEAN).events
    assert not any(sheet.count("refused") for sheet in records.sheets)


@pytest.mark.parametrize("way", ["UTF-16", "JSON Lines", "xlsx"])
def test_standard_input_takes_any_format(folder, way):
    content = SAVED[way] if isinstance(SAVED[way], bytes) else SAVED[way].encode()
    piped = run("plan", "-", "--json", stdin=content)
    assert piped.json == run("plan", folder.write("log.csv", CLEAN), "--json").json


NAMES = {
    "cp1250": "Łożysko Uszczelka Sprzęgło Pompa-główna Wał Przekładnia Śruba Złącze",
    "cp1251": "Турбина Подшипник Уплотнение Двигатель Вентилятор Ремень",
    "cp1252": "Größe Façade Joint-torique Válvula",
    "cp932": "ポンプ 軸受 シール 電動機 送風機 ベルト 圧縮機",
    "cp949": "펌프 베어링 밀봉 전동기 송풍기 벨트 압축기",
    "gb18030": "水泵 轴承 密封 电动机 风机 皮带 故障 更换 压缩机 齿轮 阀门 叶轮",
}


def life_table(names):
    return "part,age,failed\n" + "".join(f"{name},5,1\n" for name in names)


@pytest.mark.parametrize("encoding", NAMES)
def test_a_code_page_is_found_and_said(folder, encoding):
    records = folder.read(life_table(NAMES[encoding].split()).encode(encoding))
    assert list(records.lives) == NAMES[encoding].split()
    assert encoding in assumed(records)


def test_too_little_text_to_tell_the_code_page_asks_for_it(folder):
    content = life_table(["水泵"]).encode("gbk")
    with pytest.raises(Refusal, match=r"set `encoding`.*'水泵' in gb18030"):
        folder.read(content)
    assert list(folder.read(content, 'files."*".encoding = "gbk"').lives) == ["水泵"]


def test_a_line_end_or_a_letter_may_straddle_two_blocks(folder):
    for padding in range(9):
        content = "part,age,failed" + " " * padding + "\r\n" + "é,1,1\r\n" * 17_000
        assert found(folder.read(content)) == {}


def test_a_workbook_keeps_the_zeros_that_it_shows(folder):
    def pad(book):
        book["Log"]["B2"].number_format = "00000"

    rows = [
        [None, "asset", "type", "time"],
        [None, 12, "failed", "2020-01-01"],
        [None, 12, "failed", "2020-01-02"],
    ]
    records = folder.read(workbook(("Log", rows), edit=pad))
    assert [event.position.asset for event in records.events] == ["00012", "12"]
    assert "'12' and '00012'" in assumed(records)


def test_a_merged_cell_belongs_to_each_of_its_rows(folder):
    rows = [[], [None, "part", "age", "failed"], [None, "seal", 5, True], [None, None, 7.125, False]]
    records = folder.read(workbook(("Lives", rows), edit=lambda book: book["Lives"].merge_cells("B3:B4")))
    assert lives(records) == {"seal": [(5, True, 0, 1, False), (7.125, False, 0, 1, True)]}


def test_a_spreadsheet_error_is_not_an_empty_cell(folder):
    rows = [[], ["age", "failed", "count", "part"], [5, 1, "#DIV/0!", "a"], [6, 1, 2, "#N/A"], [7, 1, 2, "a"]]
    for content in (workbook(("Lives", rows)), delimited(rows)):
        assert found(folder.read(content))["bad_value"] == [3, 4]


def test_each_sheet_of_lives_is_a_part_and_hidden_sheets_are_left_out(folder):
    def hide(book):
        book["Old"].sheet_state = "hidden"

    pages = [(title, [["age", "failed"], [5, 1]]) for title in ("Seal", "Belt", "Old")]
    records = folder.read(workbook(*pages, edit=hide), name="plant.xlsx")
    assert list(records.lives) == ["Seal", "Belt"]
    assert records.sheets[2].reading == "left out, since it is hidden"
    chosen = folder.read(workbook(*pages, edit=hide), 'files."*:Belt".kind = "ignore"', name="plant.xlsx")
    assert list(chosen.lives) == ["plant"]


def test_a_sheet_that_is_nearly_right_is_not_left_out(folder):
    with pytest.raises(Refusal, match=r"log\.xlsx:2021: as an event log, it needs a column for type"):
        folder.read(
            workbook(("2020", TYPED), ("2021", [["asset", "time"], ["a", "2021-01-01"]])), name="log.xlsx"
        )


def zipped():
    with zipfile.ZipFile(saved := io.BytesIO(), "w") as archive:
        archive.writestr("log.csv", CLEAN)
    return saved.getvalue()


REFUSED = {
    "row 3 has a quotation mark": CLEAN.replace("0012,seal,failed", '"0012,seal,failed'),
    "is damaged or in another encoding": CLEAN.encode() + b"L\xfcfter,seal,failed,2020-01-01,\n",
    "NUL bytes": CLEAN.replace("seal", "se\0al"),
    "not valid utf-16": CLEAN.encode("utf-16")[:-1],
    "workbook is damaged .Unsupported": b"\xd0\xcf\x11\xe0" + bytes(100),
    "unpack it": b"\x1f\x8b\x08",
    "HTML or XML with no table": "<html><table></table></html>",
    "cut short": PAGE[:-40],
    "nested more than 32 deep": '{"a":' + "[" * 32 + "]" * 32 + "}",
    "set `header_row = 102`": "title\n" * 101 + CLEAN,
    "not an xlsx workbook": zipped(),
    "workbook is damaged": SAVED["xlsx"][:-100],
    "not JSON: EOF": json.dumps(RECORDS, indent=1)[:-30],
    "several lists of records": json.dumps({"failures": RECORDS, "jobs": RECORDS}),
    "2 columns are headed 'time'": CLEAN.replace(",age", ",time").replace("12.5", "2020-01-01"),
    "needs a column for asset and time and type": "a,b\n1,2\n",
    "needs a column for": CLEAN.partition("\n")[2],
    "line 2 is longer than 1,048,576": "age,failed\n" + "1" * (cells.MAX_LINE + 1),
    "2,000 columns": "," * cells.MAX_COLUMNS + "\n",
    "nested more than 32": '{"a":' * 40 + "1" + "}" * 40,
    "a record is nested": '[{"a":' + "[" * 100_000,
    "spans more than 4,000,000 cells": workbook(
        ("Log", TYPED), edit=lambda book: [book["Log"].cell(at, at, 1) for at in range(9, 2100)]
    ),
}


@pytest.mark.parametrize("cause", REFUSED)
def test_a_file_that_cannot_be_read_is_named_with_the_cause(folder, cause):
    with pytest.raises(Refusal, match=rf"log\.csv.*{cause}"):
        folder.read(REFUSED[cause])


def test_the_limits_on_size_and_rows(folder, monkeypatch):
    with folder.write("big.csv", "").open("wb") as sparse:
        sparse.truncate(cells.MAX_BYTES + 1)
    assert "2 GiB at most" in run("plan", folder.path / "big.csv").err
    monkeypatch.setattr(cells, "MAX_ROWS", 2)
    assert "2 rows at most" in run("plan", folder.write("log.csv", CLEAN)).err
    monkeypatch.setattr(formats, "MAX_BYTES", 10)
    assert "at most; split it" in run("plan", "-", stdin=CLEAN.encode()).err


def test_too_many_rows_are_refused_before_any_is_read(folder, monkeypatch):
    monkeypatch.setattr(cells, "MAX_ROWS", 3)
    assert len(folder.read(CLEAN.replace("Lüfter 2", '"Lüfter\n2"')).events) == 3
    monkeypatch.setattr(opening, "load", None)
    for content in (CLEAN + "a,b,failed,2020-01-01,", SAVED["JSON Lines"]):
        with pytest.raises(Refusal, match="3 rows at most"):
            folder.read(content)


def test_a_stray_cell_keeps_its_row_number(folder):
    for way, row in (("xlsx", 1_000_000), ("xls", 65_536), ("ods", 1_000_005)):
        assert found(folder.read(SAVED[f"{way} with a stray cell"]))["not_a_record"] == [row]


def test_a_bad_line_of_json_or_a_row_too_wide_costs_only_that_row(folder):
    lines = [json.dumps(RECORDS[0]), '{"asset": ', "7", json.dumps(RECORDS[1])]
    assert found(folder.read("\n".join(lines))) == {"bad_row": [2, 3]}
    assert found(folder.read(CLEAN.replace("12.5", "12,5"))) == {"bad_row": [2]}
