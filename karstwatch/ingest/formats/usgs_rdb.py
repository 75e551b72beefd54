"""USGS RDB: comments, a header, a row of field widths, then tab-separated rows, once per site."""

import re

import numpy as np
import pyarrow as pa

from karstwatch.errors import ReadError
from karstwatch.ingest.columns.usgs_codes import decode_usgs
from karstwatch.ingest.content.cells import cut_rows, matches, split_line
from karstwatch.ingest.content.document import Document
from karstwatch.ingest.formats import Format
from karstwatch.ingest.model import Column, Conventions, ReadSettings, Table
from karstwatch.ingest.tables.dialects import line_ranges
from karstwatch.ingest.times.dates import zone_offset_s
from karstwatch.vocabulary.arrays import Floats
from karstwatch.vocabulary.times import HOUR_S

_HEADER = r"^agency_cd\t(.*\t)?datetime(\t|$)"
_AMERICAN_ZONE_HOURS = {
    "CST": -6,
    "AST": -4,
    "ADT": -3,
    "HDT": -9,
    "SST": -11,
    "CHST": 10,
    "GST": 10,
}


def _recognises(document: Document) -> bool:
    return any(re.match(_HEADER, line) for line in document.titles())


def _tables(document: Document, settings: ReadSettings, from_line: int) -> list[Table]:
    starts = np.flatnonzero(matches(document.lines, _HEADER)).tolist()
    return [_table(document, span, from_line) for span in line_ranges(document, starts)]


def _table(document: Document, span: range, from_line: int) -> Table:
    header, *below = document.lines[span.start : min(span.stop, span.start + 3)].to_pylist()
    names = split_line(header, "\t")
    has_widths = bool(below and re.match(r"\d+[sdn]\t", below[0]))
    cells = cut_rows(document.lines, span[1 + has_widths :], from_line, "\t", len(names))
    by_name = dict(zip(names, cells.columns, strict=True))
    sites = by_name["site_no"].unique().to_pylist() if "site_no" in by_name else []
    if len(sites := [site for site in sites if site.isdigit() and len(site) >= 8]) > 1:
        raise ReadError(f"sites {', '.join(sites)} share one header. Download one site at a time.")
    values = [name for name in names if re.fullmatch(r"\d+_\d{5}(_\d{5})?", name)]
    return Table(
        cells.lines,
        by_name["datetime"],
        [_column(name, by_name[name], by_name.get(f"{name}_cd")) for name in values],
        cells.rejections,
        offsets_s=_offsets_s(by_name["tz_cd"]) if "tz_cd" in by_name else None,
        site=sites[0] if sites else None,
        conventions=Conventions(decimal=".", daily=False if "tz_cd" in by_name else None),
    )


def _column(name: str, cells: pa.Array, qualifiers: pa.Array | None) -> Column:
    """Decode a column named SERIES_PARAMETER, or in daily files SERIES_PARAMETER_STATISTIC."""
    _, parameter, *statistic = name.split("_")
    return decode_usgs(Column(name, cells, qualifiers=qualifiers), parameter, "".join(statistic))


def _offsets_s(codes: pa.Array) -> Floats:
    encoded = codes.dictionary_encode()
    offsets_s = []
    for code in encoded.dictionary.to_pylist():
        hours = _AMERICAN_ZONE_HOURS.get(code.upper())
        offsets_s.append(zone_offset_s(code) if hours is None else hours * HOUR_S)
    return np.asarray(np.array(offsets_s, dtype=float)[encoded.indices.to_numpy()])


FORMAT = Format("usgs_rdb", _recognises, _tables)
