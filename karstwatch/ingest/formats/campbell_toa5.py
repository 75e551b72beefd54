"""Campbell Scientific TOA5: a station line, then names, units and processing, then rows."""

import re
from dataclasses import replace

import numpy as np

from karstwatch.errors import ReadError
from karstwatch.ingest.columns.headings import assign_variables
from karstwatch.ingest.content.cells import cut_rows, matches, split_line
from karstwatch.ingest.content.document import Document
from karstwatch.ingest.formats import Format
from karstwatch.ingest.model import Column, Conventions, ReadSettings, Table
from karstwatch.ingest.tables.dialects import head_has, line_ranges
from karstwatch.vocabulary.variables import VARIABLES

_FIRST_LINE = r'(?i)^\s*"?TOA5"?\s*([,;\t])'
_OUT_OF_RANGE = (7999, 6999)


def _recognises(document: Document) -> bool:
    return head_has(document, _FIRST_LINE, 10)


def _tables(document: Document, settings: ReadSettings, from_line: int) -> list[Table]:
    starts = np.flatnonzero(matches(document.lines, _FIRST_LINE)).tolist()
    return [_table(document, span, from_line) for span in line_ranges(document, starts)]


def _table(document: Document, span: range, from_line: int) -> Table:
    top = document.lines[span.start : min(span.stop, span.start + 10)].to_pylist()
    delimiter = re.findall(_FIRST_LINE, top[0])[0]
    filled = [index for index, line in enumerate(top) if line.strip()][:4]
    header = [split_line(top[index], delimiter) for index in filled[1:]]
    if len(header) < 3 or header[0][0].upper() not in ("TIMESTAMP", "TMSTAMP"):
        raise ReadError(
            f"line {span.start + 1} begins a TOA5 header, but three lines of names (TIMESTAMP "
            "first), units and processing do not follow. Export the table again, with timestamps."
        )
    names, units, processing = (row + [""] * len(header[0]) for row in header)
    cells = cut_rows(document.lines, span[filled[3] + 1 :], from_line, delimiter, len(header[0]))
    fields = [
        index
        for index, name in enumerate(header[0])
        if index and name.upper() not in ("RECORD", "")
    ]
    columns = assign_variables(
        [Column(names[i], cells.columns[i], units[i] or None) for i in fields]
    )
    columns = [_processed(c, processing[i].lower()) for c, i in zip(columns, fields, strict=True)]
    return Table(
        cells.lines,
        cells.columns[0],
        columns,
        cells.rejections,
        # The logger writes points; a spreadsheet that saved it with semicolons may not have.
        conventions=Conventions(decimal="." if delimiter == "," else None),
        missing=_OUT_OF_RANGE,
    )


def _processed(column: Column, processing: str) -> Column:
    """Keep a column only if its processing (Avg, Tot, Max...) is how its variable is measured."""
    column = replace(
        column, stamped_at_end=processing not in ("smp", ""), averaged=processing == "avg"
    )
    if column.variable is None or not processing:
        return column
    if column.variable == "air_temperature" and processing in ("min", "max"):
        return replace(column, variable=f"air_temperature_{processing}")
    fitting = {
        "mean": ("avg", "smp", "med"),
        "sum": ("tot", "etsz"),
        "min": ("min",),
        "max": ("max",),
    }
    if processing in fitting[VARIABLES[column.variable].aggregate]:
        return column
    return replace(
        column, left_out=f"its processing is {processing.title()}; list it in `columns` to load it"
    )


FORMAT = Format("campbell_toa5", _recognises, _tables)
