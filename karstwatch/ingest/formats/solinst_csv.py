"""Solinst's CSV: each channel's name and "UNIT:" line stand above an ordinary table."""

import re
from dataclasses import replace
from itertools import pairwise

from karstwatch.ingest.content.document import Document
from karstwatch.ingest.formats import Format
from karstwatch.ingest.model import ReadSettings, Table
from karstwatch.ingest.tables.dialects import head_has, names_a_barometer, probe_columns
from karstwatch.ingest.tables.plain_table import plain_tables


def _recognises(document: Document) -> bool:
    return head_has(document, r'(?i)^"?Serial.number:', 5) and head_has(document, r'(?i)^"?UNIT:')


def _tables(document: Document, settings: ReadSettings, from_line: int) -> list[Table]:
    lines = [text for line in document.head[:80] if (text := line.strip(' \t",;'))]
    units = {
        name.lower(): match[1]
        for name, below in pairwise(lines)
        if (match := re.fullmatch(r"(?i)UNIT:[\s,;]*(.+)", below))
    }
    barometer = names_a_barometer(" ".join(lines[:6]))
    tables = []
    for table in plain_tables(document, settings, from_line):
        kept = [replace(c, unit=units[n]) for c in table.columns if (n := c.name.lower()) in units]
        tables.append(replace(table, columns=probe_columns(kept, barometer)))
    return tables


FORMAT = Format("solinst_csv", _recognises, _tables)
