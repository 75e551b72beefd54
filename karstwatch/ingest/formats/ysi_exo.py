"""YSI EXO sondes, exported by Kor or by the handheld, whose headings are a unit and a serial."""

import re
from dataclasses import replace

from karstwatch.ingest.content.document import Document
from karstwatch.ingest.formats import Format
from karstwatch.ingest.model import ReadSettings, Table
from karstwatch.ingest.tables.dialects import blank_out, head_has, probe_columns
from karstwatch.ingest.tables.plain_table import plain_tables

_SIGNATURE = r"(?i)Kor\w* (MEASUREMENT DATA FILE )?EXPORT|Time \(Fract\. Sec\)|Unit ID\W+User ID"
_STATISTICS = r"(?i)MEAN VALUE:|STANDARD DEVIATION:|SENSOR SERIAL NUMBER:"
_HANDHELD = (
    (r"-\d\d[A-Z]\d{6}$", ""),
    (r"^(.[CF])$", r"Temperature (\1)"),
    (r"^SPC-(.*)", r"SpCond (\1)"),
    (r"^C-(.*)", r"Conductivity (\1)"),
    (r"^DEP (.*)", r"Depth (\1)"),
    (r"^([FN][NT]U)$", r"Turbidity (\1)"),
    (r"(?i)^nLF\b.*", "non-linear"),  # a third conductance, beside the actual and the specific one
)


def _plain_name(heading: str) -> str:
    for pattern, replacement in _HANDHELD:
        heading = re.sub(pattern, replacement, heading)
    return heading


def _tables(document: Document, settings: ReadSettings, from_line: int) -> list[Table]:
    return [
        replace(table, columns=probe_columns(table.columns, plain_name=_plain_name))
        for table in plain_tables(blank_out(document, _STATISTICS), settings, from_line)
    ]


FORMAT = Format("ysi_exo", lambda doc: head_has(doc, _SIGNATURE), _tables)
