"""What an ordinary table says about its times: their columns, their date order and their zone."""

from collections.abc import Sequence
from dataclasses import replace

from karstwatch.ingest.content.cells import Cells
from karstwatch.ingest.model import Column, Table
from karstwatch.ingest.tables.layout import Header
from karstwatch.ingest.times.dates import zone_offset_s
from karstwatch.ingest.times.time_columns import TimeColumns
from karstwatch.ingest.times.time_headings import time_heading
from karstwatch.ingest.times.zone_columns import column_zone, is_zone_column, offsets_between
from karstwatch.ingest.times.zones import stated_zone, unclear_zone


def time_indices(header: Header, cells: Cells) -> set[int]:
    """The columns that describe the time, and so hold no values."""
    times = {index for time in (header.time, *header.other_times) for index in time.indices}
    return times | set(_zone_columns(header, cells))


def timed_table(
    header: Header, cells: Cells, columns: list[Column], titles: Sequence[str], from_1904: bool
) -> Table:
    """A table of these value columns, with each row's stamp and the zone that the file states."""
    time = header.time
    table = Table(
        cells.lines,
        time.stamps(cells.columns, from_1904),
        [replace(column, averaged=True) for column in columns] if time.is_monthly else columns,
        cells.rejections,
        likely_order=time_heading(_headings(header, time)[0]).order,
        time_columns=f"{time.kind} {time.indices} {time.clock or 'text'}",
        notes=(header.note,) if header.note else (),
    )
    return _with_zone(table, header, cells, titles)


def _headings(header: Header, time: TimeColumns) -> list[str]:
    return [f"{header.names[index]} {header.units[index]}" for index in time.indices]


def _zone_columns(header: Header, cells: Cells) -> list[int]:
    return [
        index
        for index, (name, column) in enumerate(zip(header.names, cells.columns, strict=False))
        if index not in header.time.indices and is_zone_column(name, column)
    ]


def _with_zone(table: Table, header: Header, cells: Cells, titles: Sequence[str]) -> Table:
    """The time's own heading counts first, then other columns, and then the lines above."""
    headings = _headings(header, header.time)
    if zone := stated_zone(headings, []):
        return replace(table, zone=zone)
    zone, unclear = stated_zone(headings, titles), unclear_zone(headings, titles)
    for other in header.other_times:
        if other.date_only == header.time.date_only and other.clock == header.time.clock == "text":
            offset_s = zone_offset_s(stated_zone(_headings(header, other)[1:], []) or "")
            if offset_s is not None:
                own, again = (cells.columns[t.clock_indices[0]] for t in (header.time, other))
                table = replace(table, offsets_s=offsets_between(own, again, offset_s))
    if (index := _own_zone_column(header, cells)) is not None:
        column = cells.columns[index]
        stated = column_zone(header.names[index], column)
        if stated is None:
            unclear = next(filter(None, column.unique().to_pylist()), unclear)
        elif isinstance(stated, str):
            zone = stated
        else:
            table = replace(table, offsets_s=stated)
    return replace(table, zone=zone, unclear_zone=None if zone else unclear)


def _own_zone_column(header: Header, cells: Cells) -> int | None:
    """The first zone column after the time, or else the last before it. Not that of a download."""
    start = header.time.indices[0]
    indices = [
        index
        for index in _zone_columns(header, cells)
        if "handling" not in time_heading(header.names[index]).roles
    ]
    return min(indices, key=lambda index: (index < start, abs(index - start)), default=None)
