"""The UK's National River Flow Archive: lines of group, key and value, then rows without headings.

A row is a date, a value and perhaps a flag. Catchment rainfall has a number in the flag's place.
"""

import re

import pyarrow.compute as pc

from karstwatch.errors import ReadError
from karstwatch.ingest.columns.aggregates import MAXIMA, as_statistic
from karstwatch.ingest.content.cells import split_line
from karstwatch.ingest.content.document import Document
from karstwatch.ingest.formats import Format
from karstwatch.ingest.model import Column, Conventions, ReadSettings, Table
from karstwatch.ingest.tables.dialects import head_has, padded_rows, ungrouped_decimal

_FACT = re.compile(r'"?(?:file|database|station|dataType|data)"?([,;\t])')
# The first pattern that the data type's id, name or parameter matches applies.
_VARIABLES = (
    (r"distance|cdr-d", None),
    (r"rain|^c[dm]r\b", "precipitation"),
    (r"stage|level", "stage"),
    (r"flow|^[gn][dm]f\b", "discharge"),
)
_PEAKS = r"amax|\bpot\b|maxim|peak"
_MONTHLY = r"month|^([gn]mf|cmr)\b"
_NATURALISED = "its flows are naturalised: abstractions and discharges have been allowed for"


def _recognises(document: Document) -> bool:
    return head_has(document, f"^{_FACT.pattern}", 5) and head_has(
        document, r'^"?dataType\W+(id|name)\b', 60
    )


def _tables(document: Document, settings: ReadSettings, from_line: int) -> list[Table]:
    delimiter = next(match[1] for line in document.head if (match := _FACT.match(line)))
    top = {n: split_line(t, delimiter) for n, t in enumerate(document.head) if _FACT.match(t)}
    facts = {(row[0], row[1]): row[2] for row in top.values() if len(row) > 2}
    span = range(max(top) + 1, len(document.lines))
    cells = padded_rows(document.lines, span, from_line, delimiter, 4)
    dates, values, *remarks = cells.columns
    keys = ("id", "name", "parameter", "period", "measurementType")
    kind = " ".join(facts.get(("dataType", key), "") for key in keys).lower()
    if re.search(_MONTHLY, kind):
        raise ReadError(
            "it holds the NRFA's monthly values, which cannot be stored as those of one day. "
            "Load the daily file (gdf for flow, cdr for rain)."
        )
    flags = pc.binary_join_element_wise(*remarks, " ")
    flags = pc.replace_substring_regex(flags, r"[-\d.,]+", "")
    column = Column(
        facts.get(("dataType", "name")) or "value",
        values,
        facts.get(("dataType", "units")),
        next((name for form, name in _VARIABLES if re.search(form, kind)), None),
        qualifiers=pc.replace_substring_regex(flags, r"^\s*M\s*$", "missing"),
        averaged="mean" in kind,
        note=_NATURALISED if "naturalised" in kind else None,
    )
    table = Table(
        cells.lines,
        dates,
        [as_statistic(column, MAXIMA if re.search(_PEAKS, kind) else None)],
        cells.rejections,
        site=facts.get(("station", "id")),
        conventions=Conventions(decimal=ungrouped_decimal(values)),
    )
    return [table]


FORMAT = Format("nrfa", _recognises, _tables)
