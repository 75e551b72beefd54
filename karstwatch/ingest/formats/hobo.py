"""Onset HOBOware, HOBOconnect and HOBOmobile: serial numbers in the headings, and event columns."""

import re
from dataclasses import replace

from karstwatch.ingest.content.cells import matches
from karstwatch.ingest.content.document import Document
from karstwatch.ingest.formats import Format
from karstwatch.ingest.model import Conventions, ReadSettings, Table
from karstwatch.ingest.tables.dialects import (
    head_has,
    header_value,
    names_a_barometer,
    probe_columns,
)
from karstwatch.ingest.tables.plain_table import plain_tables

_SIGNATURE = r'(?i)^"?Plot Title:|LGR S/N|^"?#"?[,;\t]"?Date.Time|^"?Date Time - GMT'
_EVENT = re.compile(
    r"(?i)column 1$|(coupler|button|host|end of file|eof|stopped|started|bad batt|good batt)\b"
)


def _plain_name(heading: str) -> str:
    name = re.sub(r"(?i)^Ch: ?\d+ - |\(?(LGR|SEN) S/N.*", "", heading).strip()
    name = re.sub(r"(?i)^(full|low|high) range", "Conductivity", name)
    return re.sub(r"(?i)^abs pres barom\.?", "Barometric pressure", name)


def _tables(document: Document, settings: ReadSettings, from_line: int) -> list[Table]:
    barometer = names_a_barometer(header_value(document, "Plot Title"))
    tables = []
    for table in plain_tables(document, settings, from_line):
        columns = [column for column in table.columns if not _EVENT.match(column.name)]
        humid = any(re.match(r"(?i)rh\b|rain", _plain_name(column.name)) for column in columns)
        # Readings always have decimals, so where there is no point a comma is the decimal mark.
        has_no_point = not any(matches(column.cells, r"\.").any() for column in columns)
        commas = has_no_point and any(matches(column.cells, r"\d,\d").any() for column in columns)
        columns = probe_columns(columns, barometer or humid, _plain_name)
        conventions = Conventions(decimal="," if commas and not table.comma_separated else None)
        tables.append(replace(table, columns=columns, conventions=conventions))
    return tables


FORMAT = Format("onset_hobo", lambda doc: head_has(doc, _SIGNATURE, 5), _tables, rank=10)
