"""What an ordinary table says about its times: their columns, their date order and their zone."""

import re
from collections.abc import Sequence
from dataclasses import replace

from karstwatch.ingest.content.cells import Cells
from karstwatch.ingest.model import Column, DateOrder, Table
from karstwatch.ingest.tables.layout import Header
from karstwatch.ingest.times.zones import ZONE_HEADING, column_zone, stated_zone, unclear_zone

_WRITTEN_ORDERS: tuple[tuple[DateOrder, str], ...] = (
    ("dmy", r"\b(dd?|tt|jj)\W?mm?\W?(yy|jj|aa)"),
    ("mdy", r"\bmm?\W?dd?\W?yy"),
    ("ymd", r"\byy\W?mm\W?dd"),
)


def time_indices(header: Header, cells: Cells) -> set[int]:
    """The columns that describe the time, and so hold no values."""
    zones = {index for index, name in enumerate(header.names) if ZONE_HEADING.fullmatch(name)}
    return {*header.time.indices, *zones}


def timed_table(
    header: Header, cells: Cells, columns: list[Column], titles: Sequence[str], from_1904: bool
) -> Table:
    """A table of these value columns, with each row's stamp and the zone that the file states."""
    stamps = header.time.stamps(cells.columns, from_1904)
    table = Table(
        cells.lines, stamps, columns, cells.rejections, likely_order=_stated_order(header)
    )
    return _with_zone(table, header, cells, titles)


def _stated_order(header: Header) -> DateOrder | None:
    """The date order that a heading such as "Date (MM/DD/YYYY)" states."""
    index = header.time.indices[0]
    heading = f"{header.names[index]} {header.units[index]}".lower()
    return next((order for order, form in _WRITTEN_ORDERS if re.search(form, heading)), None)


def _with_zone(table: Table, header: Header, cells: Cells, titles: Sequence[str]) -> Table:
    headings = [f"{header.names[i]} {header.units[i]}" for i in header.time.indices]
    zone, unclear = stated_zone(headings, titles), unclear_zone(headings, titles)
    for name, column in zip(header.names, cells.columns, strict=True):
        if ZONE_HEADING.fullmatch(name):
            stated = column_zone(name, column)
            if stated is None:
                unclear = next(filter(None, column.unique().to_pylist()), unclear)
            elif isinstance(stated, str):
                zone = stated
            else:
                table = replace(table, offsets_s=stated)
    return replace(table, zone=zone, unclear_zone=None if zone else unclear)
