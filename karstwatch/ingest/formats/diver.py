"""Van Essen Diver files (MON, CSV), and Solinst's LEV, which has the same ancestor.

Each "[Channel n]" section names a column. Its unit is on the "Unit" line, or else ends the
"Reference" line.
"""

import re
from dataclasses import replace

import pyarrow as pa

from karstwatch.errors import ReadError
from karstwatch.ingest.content.document import Document
from karstwatch.ingest.formats import Format
from karstwatch.ingest.model import Column, ReadSettings, Table
from karstwatch.ingest.tables.dialects import (
    blank_out,
    dated_rows,
    find_line,
    head_has,
    header_value,
    names_a_barometer,
    probe_columns,
)
from karstwatch.ingest.tables.plain_table import plain_tables
from karstwatch.ingest.times.zones import named_zone

_CHANNEL = re.compile(r'(?im)^[ \t"]*\[channel (\d+).*((?:\n(?![ \t"]*\[).*)*)')
_DATA = r'(?i)^"?(\[Data\]|Date/time)'


def _tables(document: Document, settings: ReadSettings, from_line: int) -> list[Table]:
    start = find_line(document, _DATA, "a line [Data] or Date/time")
    rows = blank_out(document, r'(?i)^"?END OF DATA|^\s*\d+\s*$', above=start)
    if "[" in document.lines[start].as_py()[:2]:
        tables = [_headerless_table(document, rows, start, from_line)]
    else:
        tables = plain_tables(rows, settings, from_line)
    place = f"{header_value(document, 'Instrument type')} {header_value(document, 'Location')}"
    offset = re.search(r"UTC.*", header_value(document, "Instrument number") or "")
    zone = named_zone(offset[0]) if offset else None
    return [
        replace(
            table,
            columns=probe_columns(table.columns, names_a_barometer(place), _plain_name),
            zone=zone,
        )
        for table in tables
    ]


def _headerless_table(document: Document, rows: Document, start: int, from_line: int) -> Table:
    header = "\n".join(line[:200] for line in document.head[:start])
    channels: dict[int, str] = {}
    for number, section in _CHANNEL.findall(header):  # the later section describes the data
        channels[int(number)] = section + channels.get(int(number), "")
    if not channels:
        raise ReadError("its header describes no channel. Export it again.")
    stamps, cells = dated_rows(rows, range(start + 1, len(rows.lines)), from_line, len(channels))
    pairs = zip(sorted(channels.items()), cells.columns, strict=True)
    columns = [_column(number, section, values) for (number, section), values in pairs]
    return Table(cells.lines, stamps, columns, cells.rejections)


def _column(number: int, section: str, cells: pa.Array) -> Column:
    name, unit, reference = (
        match[1].strip(' \t",;') if (match := re.search(rf"(?im)^\W*{key}(.*)", section)) else None
        for key in (r"Identification\s*=", r"Unit\s*=", r"Reference[^=\n]*=[ \t]*\S+ ")
    )
    return Column(name or f"channel {number}", cells, unit or reference or None)


def _plain_name(heading: str) -> str:
    return re.sub(r"(?i)spec\.? ?cond\.?", "SpCond", re.sub(r"^\d: ?", "", heading))


FORMAT = Format("diver_or_lev", lambda doc: head_has(doc, "Data file for DataLogger", 3), _tables)
