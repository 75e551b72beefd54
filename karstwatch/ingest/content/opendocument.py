"""The cells of an OpenDocument spreadsheet, read as a stream.

Like cells and rows are written once, with a count. The empty rest of a sheet is written so too, so
an empty run is only built when something follows it.
"""

import re
import zipfile
from collections.abc import Mapping, Sequence
from datetime import datetime, timedelta
from decimal import Decimal

from karstwatch.errors import ReadError
from karstwatch.ingest.limits import MAX_SHEET_CELLS, MB, SheetBudget, check_shape, check_tables

_OFFICE, _TABLE, _TEXT, _DRAWING = (
    f"{{urn:oasis:names:tc:opendocument:xmlns:{name}:1.0}}"
    for name in ("office", "table", "text", "drawing")
)
_SHEET, _ROW = f"{_TABLE}table", f"{_TABLE}table-row"
_CELLS = (f"{_TABLE}table-cell", f"{_TABLE}covered-table-cell")
_SPACES = {f"{_TEXT}{name}" for name in ("p", "s", "tab", "line-break")}
_ASIDES = (f"{_OFFICE}annotation", f"{_TABLE}dde-link", _DRAWING)
_DURATION = re.compile(r"P(?:(\d+)D)?T?(?:(\d+)H)?(?:(\d+)M)?(?:([\d.]+)S)?")
_ERROR = re.compile(r"#[A-Z]|\w+: ?\d{3}$")
_DAY_ZERO = datetime(1899, 12, 30)


def read_ods(archive: zipfile.ZipFile) -> tuple[dict[str, list[Sequence[object]]], bool]:
    """Each sheet's rows of values, and whether bare numbers count days from 1904."""
    from defusedxml.ElementTree import DefusedXMLParser

    if b"spreadsheet" not in archive.read("mimetype"):
        raise ReadError("it is an OpenDocument file, but no spreadsheet. Export the data as CSV.")
    book = _Book()
    parser = DefusedXMLParser(target=book, forbid_dtd=True)
    with archive.open("content.xml") as content:
        while block := content.read(MB):
            parser.feed(block)
    parser.close()
    return book.sheets, book.from_1904


class _Book:
    """Collects the sheets from an XML parser's events."""

    def __init__(self) -> None:
        self.sheets: dict[str, list[Sequence[object]]] = {}
        self.from_1904 = False
        self._budget = SheetBudget()
        self._rows: list[Sequence[object]] = []
        self._row: list[object] = []
        self._cell: Mapping[str, str] = {}
        self._texts: list[str] = []
        self._row_count = self._empty_rows = self._empty_cells = self._aside_depth = 0

    def start(self, tag: str, attributes: Mapping[str, str]) -> None:
        if self._aside_depth or tag.startswith(_ASIDES):
            self._aside_depth += 1
        elif tag in _CELLS:
            self._cell, self._texts = attributes, []
        elif tag in _SPACES:
            self._texts.append(" ")
        elif tag == _ROW:
            self._row, self._empty_cells = [], 0
            self._row_count = _repeats(attributes, "rows")
        elif tag == _SHEET:
            self._rows, self._empty_rows = [], 0
            self.sheets[attributes.get(f"{_TABLE}name", str(len(self.sheets) + 1))] = self._rows
            check_tables(len(self.sheets))
        elif tag == f"{_TABLE}null-date":
            self.from_1904 = attributes.get(f"{_TABLE}date-value", "").startswith("1904")

    def data(self, text: str) -> None:
        if not self._aside_depth:
            self._texts.append(text)

    def end(self, tag: str) -> None:
        if self._aside_depth:
            self._aside_depth -= 1
        elif tag in _CELLS:
            self._end_cell()
        elif tag == _ROW and not self._row:
            self._empty_rows += self._row_count
        elif tag == _ROW:
            self._budget.add_rows(0, self._empty_rows)
            self._budget.add_rows(len(self._row), self._row_count)
            self._rows += [()] * self._empty_rows + [tuple(self._row)] * self._row_count
            self._empty_rows = 0

    def close(self) -> None:
        """Called by the parser at the end."""

    def _end_cell(self) -> None:
        value = _value(self._cell, "".join(self._texts).strip())
        count = _repeats(self._cell, "columns")
        if value == "":
            self._empty_cells += count
        else:
            check_shape(len(self._row) + self._empty_cells + count, 1, MAX_SHEET_CELLS)
            self._row += [None] * self._empty_cells + [value] * count
            self._empty_cells = 0


def _repeats(attributes: Mapping[str, str], what: str) -> int:
    return max(int(attributes.get(f"{_TABLE}number-{what}-repeated", 1)), 1)


def _value(cell: Mapping[str, str], shown: str) -> object:
    """A cell's saved value. The text that it shows may be rounded, or in any language."""
    kind = cell.get(f"{_OFFICE}value-type")
    if f"{_TABLE}formula" in cell and _ERROR.match(shown):  # its saved value may be a zero
        return "#N/A"
    if kind in ("float", "currency", "percentage"):
        return float(Decimal(cell[f"{_OFFICE}value"]) * (100 if kind == "percentage" else 1))
    if kind == "date":
        time = datetime.fromisoformat(cell[f"{_OFFICE}date-value"]).replace(tzinfo=None)
        return time - _DAY_ZERO if time.date() == _DAY_ZERO.date() else time
    if kind == "time" and (parts := _DURATION.fullmatch(cell[f"{_OFFICE}time-value"])):
        days, hours, minutes, seconds = map(float, parts.groups("0"))
        span = timedelta(days=days, hours=hours, minutes=minutes, seconds=seconds)
        return _DAY_ZERO + span if span.days > 366 else span  # a date that shows only its time
    return shown or cell.get(f"{_OFFICE}string-value", "")
