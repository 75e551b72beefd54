"""Aquarius exports: the parameter and its unit are in comments above a table of one series."""

import re
from dataclasses import replace

import pyarrow as pa
import pyarrow.compute as pc

from karstwatch.ingest.columns.aggregates import as_statistic, names_a_mean, statistic_of_series
from karstwatch.ingest.columns.headings import TEMPERATURE, variable_of
from karstwatch.ingest.content.document import Document
from karstwatch.ingest.formats import Format
from karstwatch.ingest.model import ReadSettings, Table
from karstwatch.ingest.tables.dialects import head_has, header_value, translator
from karstwatch.ingest.tables.plain_table import plain_tables

_SIGNATURE = r'(?i)^"?#.*(by AQUARIUS|Value parameter:|Data Set Export - )'
_translate_grades = translator({"failed": r"(?i)^-2\b|unusable"})


def _tables(document: Document, settings: ReadSettings, from_line: int) -> list[Table]:
    top = "\n".join(line[:500] for line in document.head[:40])
    local = re.search(r"Timestamp \(UTC[^)]*\)", top)
    adjusted = replace(settings, time_column=settings.time_column or (local[0] if local else None))
    # A series is named PARAMETER.LABEL@LOCATION.
    titled = re.search(r"Export - ([^@\n]+)", top)
    identifier = titled[1] if titled else header_value(document, "Time-series identifier") or ""
    parameter = header_value(document, "Value parameter") or identifier.partition(".")[0]
    label = identifier.partition("@")[0]
    at_end = "preceding" in (header_value(document, "Interpolation type") or "").lower()
    tables = []
    for table in plain_tables(document, adjusted, from_line):
        columns, remarks = [], _remarks(table)
        for column in (c for c in table.columns if c.name.lower().startswith("value")):
            unit = header_value(document, "Value units") or column.unit
            variable = variable_of(parameter, unit)
            variable = None if variable == TEMPERATURE else variable
            explained = replace(
                column, unit=unit, variable=variable, qualifiers=remarks, stamped_at_end=at_end
            )
            explained = replace(explained, averaged=names_a_mean(label))
            columns.append(as_statistic(explained, statistic_of_series(label)))
        tables.append(replace(table, columns=columns))
    return tables


def _remarks(table: Table) -> pa.Array | None:
    named = [(column.name.lower(), column.cells) for column in table.columns]
    codes = [cells for name, cells in named if name.startswith("approval") or name == "qualifiers"]
    codes += [_translate_grades(cells) for name, cells in named if name.startswith("grade")]
    return pc.binary_join_element_wise(*codes, ",") if codes else None


FORMAT = Format("aquarius", lambda doc: head_has(doc, _SIGNATURE), _tables)
