"""The Global Runoff Data Centre's station files: "#" lines, then dates with the time `--:--`.

The newer layout has one column, Value. The older has the provider's value under Original, and under
Calculated one that the GRDC corrected or derived.
"""

import re
from collections.abc import Mapping
from dataclasses import replace

import pyarrow as pa
import pyarrow.compute as pc

from karstwatch.errors import ReadError
from karstwatch.ingest.content.cells import cut_rows, split_line
from karstwatch.ingest.content.document import Document
from karstwatch.ingest.formats import Format
from karstwatch.ingest.model import Column, Conventions, ReadSettings, Table
from karstwatch.ingest.tables.dialects import (
    find_line,
    head_has,
    header_value,
    translator,
    ungrouped_decimal,
)

_HEADER = r'^"?YYYY-MM-DD"?([;,\t])\W*hh:mm'
_MISSING = r"^(-999([.,]0*)?)?$"
_BEST = "Calculated or Original"
# 1 is a corrected value, 99 one that the provider advises against, and 900 one from a water level.
_translate = translator(
    {"qualified": r"^1([.,]0*)?$", "estimated": r"^900([.,]0*)?$", "failed": r"^99([.,]0*)?$"}
)


def _recognises(document: Document) -> bool:
    return head_has(document, r"^\W*(GRDC-No|Title\W+GRDC)", 15)


def _tables(document: Document, settings: ReadSettings, from_line: int) -> list[Table]:
    content = (header_value(document, "Data Set Content") or "discharge").lower()
    if re.search("month|year|annual|long.term", content):
        raise ReadError(
            "it holds the GRDC's monthly or yearly values, which cannot be stored as those of "
            "one day. Load the station's daily file, whose name has Q_Day."
        )
    start = find_line(document, _HEADER, "the line of headings, YYYY-MM-DD;hh:mm")
    heading = document.lines[start].as_py()
    delimiter = re.findall(_HEADER, heading)[0]
    names = split_line(heading, delimiter)
    span = range(start + 1, len(document.lines))
    cells = cut_rows(document.lines, span, from_line, delimiter, len(names))
    unit = header_value(document, "Unit(?: of measure)?")
    # The superscript comes in any code page.
    unit = "m3/s" if re.fullmatch(r"m\S{1,3}/s", unit or "") else unit
    variable = "discharge" if "discharge" in content else None
    found = _columns(dict(zip(names[2:], cells.columns[2:], strict=True)))
    columns = [replace(c, unit=unit, variable=variable, averaged=True) for c in found]
    table = Table(
        cells.lines,
        cells.columns[0],
        columns,
        cells.rejections,
        site=header_value(document, r"GRDC-No\.?"),
        conventions=Conventions(decimal=ungrouped_decimal(*(c.cells for c in found)), daily=True),
        missing=(-999,),
    )
    return [table]


def _columns(fields: Mapping[str, pa.Array]) -> list[Column]:
    if "Value" in fields:
        return [Column("Value", fields["Value"])]
    if not {"Original", "Calculated"} <= fields.keys():
        raise ReadError("it has no column Value, nor Original and Calculated. Download it again.")
    original, calculated = fields["Original"], fields["Calculated"]
    best = pc.if_else(pc.match_substring_regex(calculated, _MISSING), original, calculated)
    flags = _translate(fields["Flag"]) if "Flag" in fields else None
    reason = f"it is part of '{_BEST}'"
    return [
        Column(_BEST, best, qualifiers=flags),
        Column("Original", original, left_out=reason),
        Column("Calculated", calculated, qualifiers=flags, left_out=reason),
    ]


FORMAT = Format("grdc", _recognises, _tables)
