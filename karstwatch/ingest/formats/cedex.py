"""The daily table `afliq` of CEDEX's Anuario de Aforos, which holds all the gauges of a basin."""

import re

from karstwatch.errors import ReadError
from karstwatch.ingest.content.cells import Cells, split_line
from karstwatch.ingest.content.document import Document
from karstwatch.ingest.formats import Format
from karstwatch.ingest.model import Column, Conventions, ReadSettings, Table
from karstwatch.ingest.tables.dialects import (
    blank_out,
    find_line,
    head_has,
    padded_rows,
    rows_by_key,
    ungrouped_decimal,
)

_COLUMNS = {"altura": ("m", "stage"), "caudal": ("m3/s", "discharge")}
_NAME = r'"?(?:indroea|fecha|altura|caudal)"? *'
_DAILY = rf"(?i)^{_NAME}([,;\t]) *(?:{_NAME}[,;\t] *){{1,2}}{_NAME}[,;\t]*$"
_LONGER = r"(?i)^\W*indroea\W+(anomes|anohidr)\b"


def _recognises(document: Document) -> bool:
    has_gauge_and_date = head_has(document, r"(?i)indroea.*fecha|fecha.*indroea", 5)
    return (has_gauge_and_date and head_has(document, _DAILY, 5)) or head_has(document, _LONGER, 5)


def _tables(document: Document, settings: ReadSettings, from_line: int) -> list[Table]:
    if head_has(document, _LONGER, 5):
        raise ReadError(
            "it is one of CEDEX's tables of monthly or annual values. Load the daily one, afliq."
        )
    start = find_line(document, _DAILY, "the line of headings")
    delimiter = re.findall(_DAILY, document.head[start])[0]
    names = list(filter(None, split_line(document.head[start].lower(), delimiter)))
    if not {"indroea", "fecha"} <= {*names}:
        raise ReadError(f"line {start + 1} lacks the heading indroea or fecha. Download it again.")
    lines = blank_out(document, _DAILY).lines
    cells = padded_rows(lines, range(start + 1, len(lines)), from_line, delimiter, len(names))
    decimal = ungrouped_decimal(*(column.cells for column in _columns(names, cells)))
    conventions = Conventions(decimal=decimal, daily=True)
    gauges = rows_by_key(cells.columns[names.index("indroea")], cells) or {"": cells}
    return [_table(gauge, names, rows, conventions) for gauge, rows in gauges.items()]


def _table(gauge: str, names: list[str], cells: Cells, conventions: Conventions) -> Table:
    return Table(
        cells.lines,
        cells.columns[names.index("fecha")],
        _columns(names, cells),
        cells.rejections,
        site=gauge or None,
        conventions=conventions,
        missing=(-100,),
        likely_order="dmy",
    )


def _columns(names: list[str], cells: Cells) -> list[Column]:
    pairs = zip(names, cells.columns, strict=True)
    return [Column(n, values, *_COLUMNS[n], averaged=True) for n, values in pairs if n in _COLUMNS]


FORMAT = Format("cedex", _recognises, _tables)
