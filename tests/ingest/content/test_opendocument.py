"""Invented OpenDocument spreadsheets, with cells written as LibreOffice writes them."""

import io
import zipfile

import pytest
from support.reading import deliver, stored

from karstwatch.errors import ReadError

NAMESPACES = " ".join(
    f'xmlns:{name}="urn:oasis:names:tc:opendocument:xmlns:{name}:1.0"'
    for name in ("office", "table", "text")
)


def cell(shown="", kind="string", value="", more=""):
    key = f"{kind}-value" if kind in ("date", "time") else "value"
    saved = f'office:{key}="{value}"' if value else ""
    start = f'<table:table-cell office:value-type="{kind}" {saved} {more}>'
    return f"{start}<text:p>{shown}</text:p></table:table-cell>"


def row(*cells, repeats=1):
    start = f'<table:table-row table:number-rows-repeated="{repeats}">'
    rest = '<table:table-cell table:number-columns-repeated="16000"/>'
    return f"{start}{''.join(cells)}{rest}</table:table-row>"


def ods(*rows, kind="spreadsheet", prolog=""):
    with zipfile.ZipFile(content := io.BytesIO(), "w") as archive:
        archive.writestr("mimetype", f"application/vnd.oasis.opendocument.{kind}")
        sheet = f'<table:table table:name="S">{"".join(rows)}{row(repeats=10**6)}</table:table>'
        archive.writestr("content.xml", f"{prolog}<office:body {NAMESPACES}>{sheet}</office:body>")
    return content.getvalue()


def test_cells_give_their_saved_values():
    day, twice = cell("3/1", "date", "2024-03-01"), 'table:number-columns-repeated="2"'
    remark = "</text:p><office:annotation><text:p>max</text:p></office:annotation><text:p>"
    content = ods(
        row(*map(cell, ["Date", "Time", "Stage<text:s/>(m)", f"Q (m3/s){remark}", "RH (%)"])),
        row(repeats=3),
        row(
            day,
            cell("6 AM", "time", "PT06H00M00S"),
            cell("1,1", "float", "1.125", twice),
            cell("85 %", "percentage", "0.85"),
        ),
        row(
            day,
            cell("7 AM", "time", "PT06H59M59.9999S"),
            cell("2", "float", "2"),
            cell("#DIV/0!", "float", "0", 'table:formula="of:=1/0"'),
        ),
    )
    assert stored(content, "stage") == {"2024-03-01T05:00": 1.125, "2024-03-01T06:00": 2}
    assert stored(content) == {"2024-03-01T05:00": 1.125}
    assert stored(content, "relative_humidity") == {"2024-03-01T05:00": 85}


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (ods(row(cell("x"), repeats=10**9)), "cells"),
        (ods(row(repeats=10**9), row(cell("x"))), "cells"),
        (ods(row(cell("x", more='table:number-columns-repeated="1000000000"'))), "cells"),
        (ods(row(cell("x" * 10_000), repeats=10**5)), "expands to"),
        (ods(prolog='<!DOCTYPE a [<!ENTITY b "c">]>'), "no readable workbook"),
        (ods(kind="text"), "no spreadsheet"),
    ],
    ids=["rows", "empty rows", "columns", "text", "entities", "letter"],
)
def test_what_is_too_large_or_no_spreadsheet_is_refused(content, cause):
    with pytest.raises(ReadError, match=cause):
        deliver(content)
