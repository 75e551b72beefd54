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
_DAILY = r'(?i)^"?indroea"? *([,;\t])\W*fecha(?:\W+(?:altura|caudal)){1,2}\W*$'
_LONGER = r"(?i)^\W*indroea\W+(anomes|anohidr)\b"


def _recognises(document: Document) -> bool:
    return head_has(document, _DAILY, 5) or head_has(document, _LONGER, 5)


def _tables(document: Document, settings: ReadSettings, from_line: int) -> list[Table]:
    if head_has(document, _LONGER, 5):
        raise ReadError(
            "it is one of CEDEX's tables of monthly or annual values. Load the daily one, afliq."
        )
    start = find_line(document, _DAILY, "the line of headings")
    delimiter = re.findall(_DAILY, document.head[start])[0]
    names = list(filter(None, split_line(document.head[start], delimiter)))
    lines = blank_out(document, _DAILY).lines
    cells = padded_rows(lines, range(start + 1, len(lines)), from_line, delimiter, len(names))
    conventions = Conventions(decimal=ungrouped_decimal(*cells.columns[2:]), daily=True)
    gauges = rows_by_key(cells.columns[0], cells) or {"": cells}
    return [_table(gauge, names, rows, conventions) for gauge, rows in gauges.items()]


def _table(gauge: str, names: list[str], cells: Cells, conventions: Conventions) -> Table:
    pairs = zip(names[2:], cells.columns[2:], strict=True)
    return Table(
        cells.lines,
        cells.columns[1],
        [Column(name, values, *_COLUMNS[name.lower()], averaged=True) for name, values in pairs],
        cells.rejections,
        site=gauge or None,
        conventions=conventions,
        missing=(-100,),
        likely_order="dmy",
    )


FORMAT = Format("cedex", _recognises, _tables)
