"""OTT's MIS: a line of tags names a station and a sensor, and rows of date;time;value follow.

A logger adds a block for each sensor at every transmission, so a sensor's blocks are joined.
"""

import re

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from karstwatch.errors import ReadError
from karstwatch.ingest.columns.headings import assign_variables, split_unit
from karstwatch.ingest.content.cells import Cells, cut_rows, matches
from karstwatch.ingest.content.document import Document
from karstwatch.ingest.formats import Format
from karstwatch.ingest.model import Column, Conventions, ReadSettings, Table
from karstwatch.ingest.tables.dialects import head_has, rows_by_key, ungrouped_decimal
from karstwatch.ingest.times.zones import named_zone

_TAGS = ("STATION", "SENSOR", "DATEFORMAT", "TIMEZONE")
_ERROR_MARK = r"^(-{2,}[/ ]*)?(\[\w+\])?$"


def _tables(document: Document, settings: ReadSettings, from_line: int) -> list[Table]:
    tagged = np.flatnonzero(matches(document.lines, "</[A-Z]+>"))
    rows = pc.replace_substring_regex(document.lines, '^.*</[A-Z]+>"?', "")
    mark = re.search(r'(?m)^"?[\d./-]{6,10}"? *([;,\t])', "\n".join(document.head))
    cells = cut_rows(rows, range(tagged[0], len(rows)), from_line, mark[1] if mark else ";", 3)
    tags = document.lines.take(tagged)
    keys = pc.binary_join_element_wise(*(_latest(tags, tag) for tag in _TAGS), "\n")
    blocks = np.searchsorted(tagged, cells.lines - 1, side="right") - 1
    sensors = rows_by_key(keys.take(blocks), cells) or {keys[-1].as_py(): cells}
    conventions = Conventions(decimal=ungrouped_decimal(cells.columns[2]))
    return [_table(key, part, conventions) for key, part in sensors.items()]


def _latest(lines: pa.Array, tag: str) -> pa.Array:
    """For each line of tags, this tag's value there, or else the last one above."""
    found = pc.extract_regex(lines, rf"<{tag}>\s*(?P<value>[^<]*?)\s*</")
    return pc.fill_null_forward(pc.struct_field(found, "value")).fill_null("")


def _table(key: str, cells: Cells, conventions: Conventions) -> Table:
    station, sensor, date_format, zone_name = key.split("\n")
    dates, clocks, values = cells.columns
    values = pc.replace_substring_regex(values, _ERROR_MARK, "")
    zone = named_zone(zone_name)
    return Table(
        cells.lines,
        pc.binary_join_element_wise(_dates(dates, date_format), _clocks(clocks), " "),
        assign_variables([Column(sensor, values, split_unit(sensor)[1])]),
        cells.rejections,
        zone=zone,
        unclear_zone=None if zone else zone_name or None,
        site=station or None,
        conventions=conventions,
    )


def _dates(cells: pa.Array, date_format: str) -> pa.Array:
    parts = re.findall("YYYY|MM|DD", date_format.upper() or "YYYYMMDD")
    if sorted(parts) != ["DD", "MM", "YYYY"]:
        raise ReadError(f"its date format is '{date_format[:30]}'. Export it with YYYYMMDD.")
    pattern = r"\D?".join(rf"(\d{{{len(part)}}})" for part in parts)
    iso = "-".join(rf"\{parts.index(part) + 1}" for part in ("YYYY", "MM", "DD"))
    return pc.replace_substring_regex(cells, f"^{pattern}$", iso)


def _clocks(cells: pa.Array) -> pa.Array:
    """HHMMSS, whose leading zeros a spreadsheet drops, or HHMM throughout, as HH:MM:SS."""
    if len(cells) > 5 and matches(cells, r"^\d{4}$").all():
        return pc.replace_substring_regex(cells, "(..)(..)", r"\1:\2")
    padded = pc.replace_substring_regex(cells, r"^(\d{1,6})$", r"00000\1")
    return pc.replace_substring_regex(padded, r"^0*(\d\d)(\d\d)(\d\d)$", r"\1:\2:\3")


FORMAT = Format("ott_mis", lambda doc: head_has(doc, "<SENSOR>[^<]*</SENSOR>", 5), _tables)
