"""Hydrolab sondes: names above units, a flag after each value, and messages among the rows.

In a capture of an older sonde's terminal, rows hold only a time, under a line that gives the date.
"""

import re
from collections.abc import Iterator
from dataclasses import replace

import pyarrow as pa

from karstwatch.ingest.content.cells import split_line
from karstwatch.ingest.content.document import Document
from karstwatch.ingest.formats import Format
from karstwatch.ingest.model import Column, Conventions, DateOrder, ReadSettings, Table
from karstwatch.ingest.tables.dialects import find_line, head_has, probe_columns, translator
from karstwatch.ingest.tables.plain_table import plain_tables

_UNITS = r'(?i)^"?[MDY/.-]{6,10}"?[,;\t]"?HH:?MM:?SS"?[,;\t]("")?[,;\t]|^HHMMSS\s'
_ORDERS: dict[str, DateOrder] = {"M": "mdy", "D": "dmy", "Y": "ymd"}
_FLAGGED = re.compile(r"(#+\.?#*|.*?)([#&*@?~]*)")
_translate = translator({"doubtful": ".", "failed": "#"})  # "#" is beyond the sensor's range


def _tables(document: Document, settings: ReadSettings, from_line: int) -> list[Table]:
    start = find_line(document, _UNITS, "a line of units")
    lines = document.lines.to_pylist()
    is_capture = lines[start].upper().startswith("HHMMSS")
    rows = (_capture_rows if is_capture else _export_rows)(lines[max(start - 1, 0) :])
    tidy = [""] * (start - 1) + ["\t".join(row) for row in rows]
    # Digits alone are in the order that the file states; a spreadsheet may have rewritten others.
    written = re.search(r"(?i)(MMDDYY|DDMMYY|YYMMDD)", "\n".join(lines[: start + 5]))
    order = _ORDERS[written[1][0].upper()] if written else None
    return [
        replace(
            table,
            columns=probe_columns([_flagged(column) for column in table.columns if column.unit]),
            conventions=Conventions(date_order=order if is_capture else None),
            likely_order=order,
        )
        for table in plain_tables(document.with_lines(pa.array(tidy)), settings, from_line)
    ]


def _flagged(column: Column) -> Column:
    codes = column.qualifiers
    return column if codes is None else replace(column, qualifiers=_translate(codes))


def _export_rows(lines: list[str]) -> Iterator[list[str]]:
    delimiter = next((mark for mark in "\t;" if mark in "".join(lines[:2])), ",")
    for line in lines:
        date, clock, _, *rest = (*split_line(line, delimiter), "", "", "")
        if date.lower() == "date":
            yield [date, clock, *(name or "Flag" for name in rest[:-3])]
        elif date[:1].isdigit() or re.match(_UNITS, line):
            yield [_with_separators(date, "/"), _with_separators(clock, ":"), *rest[:-3]]
        else:
            yield []


def _capture_rows(lines: list[str]) -> Iterator[list[str]]:
    yield ["Date", "Time", *(cell for name in lines[0].split()[1:] for cell in (name, "Flag"))]
    units = re.split(r"\s{2,}", "".join(lines[1:2]).strip())[1:]
    yield ["", "", *(cell for unit in units for cell in (unit, ""))]
    date = ""
    for line in lines[2:]:
        if dated := re.match(r"Date \(\w+\) *: *(\d{6})", line):
            date = _with_separators(dated[1], "/")
        if re.match(r"\d{6}\s", line):
            clock, *values = line.split()
            parts = (match.groups() for text in values if (match := _FLAGGED.fullmatch(text)))
            flagged = (
                cell for value, flag in parts for cell in ("" if "#" in value else value, flag)
            )
            yield [date, _with_separators(clock, ":"), *flagged]
        else:
            yield []


def _with_separators(text: str, separator: str) -> str:
    """Turn 010203 into 01/02/03 or 01:02:03, restoring leading zeros that a spreadsheet dropped."""
    digits = text.zfill(6)
    is_bare = re.fullmatch(r"\d{1,6}", text)
    return separator.join((digits[:2], digits[2:4], digits[4:])) if is_bare else text


FORMAT = Format("hydrolab", lambda doc: head_has(doc, _UNITS, 100), _tables)
