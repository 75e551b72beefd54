"""The Dutch KNMI's daily and hourly files: a legend, then rows of station, date and tenths."""

import re
from dataclasses import replace

import pyarrow as pa
import pyarrow.compute as pc

from karstwatch.ingest.content.cells import Cells, matches, split_line
from karstwatch.ingest.content.document import Document
from karstwatch.ingest.formats import Format
from karstwatch.ingest.model import Column, Conventions, ReadSettings, Table
from karstwatch.ingest.tables.dialects import (
    blank_out,
    find_line,
    head_has,
    padded_rows,
    rows_by_key,
)

_HEADER = r'^[#" ]*STN[" ]*([,;\t])[" ]*YYYYMMDD[" ]*[,;\t]'
_COLUMNS = {
    "RD": ("precipitation", "0.1mm"),
    "RH": ("precipitation", "0.1mm"),
    "EV24": ("pet", "0.1mm"),
    "T": ("air_temperature", "0.1degC"),
    "TG": ("air_temperature", "0.1degC"),
    "TN": ("air_temperature_min", "0.1degC"),
    "TX": ("air_temperature_max", "0.1degC"),
    "U": ("relative_humidity", "%"),
    "UG": ("relative_humidity", "%"),
}
_HOURS = ("HH", "H")
_TRACES = ("RD", "RH", "RHX", "SQ")
_LEGEND_OF_EIGHT = r"^\W*RD\b.*\b0?8[.:]?00"
_READ_AT_EIGHT = (
    "column 'RD' is the rain up to 08:00 UTC of each date, so it is stored for the day before; "
    'set stamps = "start" to keep the dates of the file'
)


def _recognises(document: Document) -> bool:
    titles = "\n".join(document.titles())
    # A list of all the stations can be longer than the lines that formats are recognised by.
    return "STN" in titles and bool(
        re.search(_HEADER, document.text if head_has(document, "KNMI", 10) else titles, re.M)
    )


def _tables(document: Document, settings: ReadSettings, from_line: int) -> list[Table]:
    start = find_line(document, _HEADER, "the line of headings")
    heading = document.lines[start].as_py()
    delimiter = re.findall(_HEADER, heading)[0]
    names = split_line(heading.rstrip(f" {delimiter}"), delimiter)
    lines = blank_out(document, _HEADER).lines
    cells = padded_rows(lines, range(start + 1, len(lines)), from_line, delimiter, len(names))
    stations = rows_by_key(cells.columns[0], cells) or {"": cells}
    tables = [_table(station, names, rows) for station, rows in stations.items()]
    if settings.stamps or not matches(document.lines[:start], _LEGEND_OF_EIGHT).any():
        return tables
    return [replace(table, columns=list(map(_read_at_eight, table.columns))) for table in tables]


def _table(station: str, names: list[str], cells: Cells) -> Table:
    fields = dict(zip(names[2:], cells.columns[2:], strict=True))
    stamps = pc.replace_substring_regex(cells.columns[1], r"^(\d{4})(\d\d)(\d\d)$", r"\1-\2-\3")
    hours = next((fields.pop(name) for name in _HOURS if name in fields), None)
    if hours is not None:
        stamps = pc.binary_join_element_wise(stamps, " ", pc.utf8_lpad(hours, 2, "0"), ":00", "")
    return Table(
        cells.lines,
        stamps,
        [_column(name, values) for name, values in fields.items()],
        cells.rejections,
        zone=None if hours is None else "UTC",
        site=station or None,
        conventions=Conventions(daily=hours is None),
    )


def _column(name: str, cells: pa.Array) -> Column:
    variable, unit = _COLUMNS.get(name, (None, None))
    # KNMI writes whole tenths, so someone has converted a column with decimals.
    column = Column(name, cells, None if matches(cells, r"[.,]0*[1-9]").any() else unit, variable)
    if name in _TRACES:
        trace = pc.match_substring_regex(cells, r"^-1([.,]0+)?$")
        column = replace(
            column,
            cells=pc.if_else(trace, "0", cells),
            qualifiers=pc.if_else(trace, "below_limit", ""),
        )
    return column


def _read_at_eight(column: Column) -> Column:
    is_rain = column.name == "RD"
    return replace(column, stamped_at_end=True, note=_READ_AT_EIGHT) if is_rain else column


FORMAT = Format("knmi", _recognises, _tables)
