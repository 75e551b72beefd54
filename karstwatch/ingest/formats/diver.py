"""Van Essen Diver files (MON, CSV), and Solinst's LEV, which has the same ancestor.

Each "[Channel n]" section names a column, and ends its "Reference" line with the unit.
"""

import re
from dataclasses import replace

from karstwatch.errors import ReadError
from karstwatch.ingest.content.document import Document
from karstwatch.ingest.formats import Format
from karstwatch.ingest.model import Column, ReadSettings, Table
from karstwatch.ingest.tables.dialects import (
    bare_rows,
    begins,
    find_line,
    names_a_barometer,
    of_a_probe,
    stated,
    without,
)
from karstwatch.ingest.tables.plain_table import plain_tables
from karstwatch.ingest.times.zones import named_zone

_CHANNEL = re.compile(
    r"(?i)\[channel (\d+)[^\n]*\s+Identification\s*=([^\n]*)\s+Reference[^=\n]*=\s*\S+ +([^\n]*)"
)
_DATA = r'(?i)^"?(\[Data\]|Date/time)'


def _tables(document: Document, settings: ReadSettings, from_line: int) -> list[Table]:
    start = find_line(document, _DATA, "a line [Data] or Date/time")
    rows = without(document, r'(?i)^"?END OF DATA|^\s*\d+\s*$', above=start)
    if "[" in document.lines[start].as_py()[:2]:
        tables = [_unheaded(document, rows, start, from_line)]
    else:
        tables = plain_tables(rows, settings, from_line)
    place = f"{stated(document, 'Instrument type')} {stated(document, 'Location')}"
    offset = re.search(r"UTC.*", stated(document, "Instrument number") or "")
    zone = named_zone(offset[0]) if offset else None
    return [
        replace(
            table,
            columns=of_a_probe(table.columns, names_a_barometer(place), _plain_name),
            zone=zone,
        )
        for table in tables
    ]


def _unheaded(document: Document, rows: Document, start: int, from_line: int) -> Table:
    header = "\n".join(line[:200] for line in document.head[:start])
    channels = {int(n): (name.strip(), unit.strip()) for n, name, unit in _CHANNEL.findall(header)}
    if not channels:
        raise ReadError("its header describes no channel. Export it again.")
    stamps, cells = bare_rows(rows, range(start + 1, len(rows.lines)), from_line, len(channels))
    pairs = zip(sorted(channels.items()), cells.columns, strict=True)
    columns = [Column(name, own, unit) for (_, (name, unit)), own in pairs]
    return Table(cells.lines, stamps, columns, cells.rejections)


def _plain_name(heading: str) -> str:
    return re.sub(r"(?i)spec\.? ?cond\.?", "SpCond", re.sub(r"^\d: ?", "", heading))


FORMAT = Format("diver_or_lev", lambda own: begins(own, "Data file for DataLogger", 3), _tables)
