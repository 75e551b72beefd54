"""The World Karst Spring hydrograph database: "#key : value" lines above an ordinary table.

Its "#Timestamp(UTC)" line is the time of download and says nothing of the data's zone.
"""

import re
from dataclasses import replace

from karstwatch.ingest.content.document import Document
from karstwatch.ingest.formats import Format
from karstwatch.ingest.model import Conventions, ReadSettings, Table
from karstwatch.ingest.tables.plain_table import plain_tables


def _header_value(document: Document, key: str) -> str | None:
    pattern = re.compile(rf'"?#{key}\s*:[\s",;]*([^",;]*)', re.IGNORECASE)
    found = (pattern.match(line) for line in document.titles(30))
    return next((match[1].strip() for match in found if match), None)


def _recognises(document: Document) -> bool:
    return all(_header_value(document, key) is not None for key in ("DataType", "Discharge unit"))


def _tables(document: Document, settings: ReadSettings, from_line: int) -> list[Table]:
    unit = _header_value(document, "Discharge unit")
    tables = plain_tables(document, settings, from_line)
    # The stated format describes the stamps only as long as no spreadsheet has rewritten them.
    dotted = any(re.match(r'"?\d\d\.\d\d\.\d{4}', line) for line in document.head)
    day_first = dotted and (_header_value(document, "Time format") or "").startswith("%d")
    return [
        replace(
            table,
            columns=[
                replace(c, unit=unit) if c.variable == "discharge" else c for c in table.columns
            ],
            zone=None,
            unclear_zone=None,
            conventions=Conventions(date_order="dmy" if day_first else None),
        )
        for table in tables
    ]


FORMAT = Format("wokas", _recognises, _tables)
