"""Kisters' ZRXP: for each series, "#" lines of keys that run into their values, then its rows."""

import re
from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from karstwatch.errors import ReadError
from karstwatch.ingest.columns.aggregates import as_statistic, names_a_mean, statistic_of_series
from karstwatch.ingest.columns.headings import TEMPERATURE, variable_by_unit, variable_of
from karstwatch.ingest.content.cells import SPACES, Cells, cut_rows, matches
from karstwatch.ingest.content.document import Document
from karstwatch.ingest.formats import Format
from karstwatch.ingest.model import Column, Conventions, ReadSettings, Table
from karstwatch.ingest.tables.dialects import head_has, line_ranges, translator
from karstwatch.ingest.times.time_columns import TimeColumns
from karstwatch.ingest.times.zones import named_zone

_KEYS = "REXCHANGE|RTIMELVL|RINVAL|LAYOUT|TSPATH|CUNIT|CNAME|SNAME|RTYPE|SANR|TZ"
_SHORT_NAMES = {"W": "stage", "S": "stage", "HG": "stage", "N": "rain", "WT": "Tw", "LT": "Ta"}
_STATUS = ("status", "primary_status")
_translate = translator({"missing": "^255$"})


def _tables(document: Document, settings: ReadSettings, from_line: int) -> list[Table]:
    filled = np.flatnonzero(matches(document.lines, r"\S") & ~matches(document.lines, "^##"))
    heads = matches(document.lines, "^#")[filled]
    starts = filled[heads & ~np.append(False, heads[:-1])].tolist()
    return [_table(document, span, from_line) for span in line_ranges(document, starts)]


def _table(document: Document, span: range, from_line: int) -> Table:
    top = [line for line in document.lines[span.start : span.stop][:100].to_pylist() if "#" in line]
    found = re.findall(rf"(?:^#|[|;]\*[|;])\s*({_KEYS})([^|;\n]*)", "\n".join(top), re.MULTILINE)
    keys = {key: value.strip() for key, value in found if value.strip() not in ("", "*")}
    layout = re.findall(r"\w+", keys.get("LAYOUT", "(timestamp,value)").lower())
    if "timestamp" not in layout or "value" not in layout:
        raise ReadError(f"the LAYOUT below line {span.start} lacks a timestamp or a value.")
    cells = _rows(document, span, from_line, layout)
    column = _column(keys, dict(zip(layout, cells.columns, strict=True)))
    missing = re.fullmatch(r"-?\d+(\.\d*)?", keys.get("RINVAL", "-777"))
    zone = named_zone(keys.get("TZ", ""))
    return Table(
        cells.lines + span.start,
        TimeColumns((layout.index("timestamp"),), "compact").stamps(cells.columns),
        [column],
        [rejection.shifted(span.start) for rejection in cells.rejections],
        zone=zone,
        unclear_zone=None if zone else keys.get("TZ"),
        site=keys.get("SANR") or keys.get("SNAME"),
        conventions=Conventions(
            decimal=".",
            daily={"daily": True, "high-resolution": False}.get(keys.get("RTIMELVL", "")),
        ),
        missing=(float(missing[0]),) if missing else (),
    )


def _rows(document: Document, span: range, from_line: int, layout: list[str]) -> Cells:
    """Cut the rows, which may have more fields than the layout, or end after time and value."""
    needed = max(map(layout.index, ("timestamp", "value"))) + 1
    width = max([needed, *(layout.index(name) + 1 for name in _STATUS if name in layout)])
    lines = document.lines[span.start : span.stop]
    if width > needed:
        whole = rf"^(\s*(?:\S+\s+){{{needed - 1}}}\S+.*)"
        lines = pc.replace_substring_regex(lines, whole, r"\1" + " -" * (width - needed))
    lines = pc.replace_substring_regex(lines, rf"^\s*((?:\S+\s+){{{width - 1}}}\S+).*", r"\1")
    return cut_rows(lines, range(len(lines)), from_line - span.start, SPACES, len(layout))


def _column(keys: Mapping[str, str], fields: Mapping[str, pa.Array]) -> Column:
    name, unit = keys.get("CNAME") or keys.get("REXCHANGE") or "value", keys.get("CUNIT")
    variable = variable_of(_SHORT_NAMES.get(name, name), unit) or variable_by_unit(unit)
    column = Column(name, fields["value"], unit, None if variable == TEMPERATURE else variable)
    if (status := next((fields[key] for key in _STATUS if key in fields), None)) is not None:
        codes = ", ".join(sorted(set(status.unique().to_pylist()) - {"255", "-", ""})[:10])
        note = (
            f"column '{name}' has status {codes}, which is ignored, since each agency has its "
            "own codes; only 255 (missing) is understood"
        )
        column = replace(column, qualifiers=_translate(status), note=note if codes else None)
    series_name = keys.get("TSPATH", "").rpartition("/")[2]
    labels = (name, series_name, keys.get("RTYPE"), keys.get("RTIMELVL"))
    column = replace(column, averaged=names_a_mean(*labels))
    return as_statistic(column, statistic_of_series(*labels))


FORMAT = Format("zrxp", lambda doc: head_has(doc, r"^#[A-Z].*[|;]\*[|;]", 10), _tables)
