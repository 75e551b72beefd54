"""Reading a file into channels, in its own units and clock."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from karstwatch.errors import ReadError
from karstwatch.ingest.columns.channels import parse_channel
from karstwatch.ingest.columns.numbers import decide_decimal
from karstwatch.ingest.content.document import Document
from karstwatch.ingest.formats import detect_format
from karstwatch.ingest.model import (
    Channel,
    Conventions,
    DateOrder,
    Reading,
    ReadSettings,
    Rejection,
    Stamps,
    Table,
)
from karstwatch.ingest.threads import thread_map
from karstwatch.ingest.times.date_order import decide_date_order
from karstwatch.ingest.times.resets import mark_resets
from karstwatch.ingest.times.stamps import decide_daily, parse_stamps, split_stamps
from karstwatch.ingest.times.zones import AMBIGUOUS_HOURS, meaning_at


def read(
    document: Document,
    settings: ReadSettings,
    this_year: int,
    from_line: int = 1,
    known: Conventions | None = None,
) -> Reading:
    """Parse the rows from `from_line` on. `known` holds the conventions of the earlier rows.

    Each convention (date order, decimal mark, daily or not) comes from the settings, else from the
    format, else from `known`. Failing those, it is decided once from all the rows. If the times
    leap by years, all rows are parsed, since only they can show whether a clock was reset.
    """
    known = known or Conventions()
    if document.is_empty:
        raise ReadError("it is empty. Download or export it again.")
    file_format = detect_format(document)
    tables = file_format.tables(document, settings, from_line)
    tables = [_with_local_meaning(table, settings, this_year) for table in tables]
    last_lines = (int(table.lines.max(initial=1)) for table in tables)
    line_count = len(document.lines) if document.grows else max(last_lines)
    document.release_lines()
    # Other sites in the file have no say in how the wanted one is read.
    wanted = [n for n, table in enumerate(tables) if settings.wants_site(table.site)] or range(
        len(tables)
    )
    stated = tables[wanted[0]].conventions
    order = settings.date_order or stated.date_order or known.date_order
    order, all_stamps = _parse_times(tables, wanted, order, this_year, known)
    resets = mark_resets([tables[n] for n in wanted], [all_stamps[n] for n in wanted], this_year)
    if resets.leaps and from_line > 1:
        return read(document, settings, this_year, 1, known)
    marked = dict(zip(wanted, resets.stamps, strict=True))
    all_stamps = [marked.get(n, stamps) for n, stamps in enumerate(all_stamps)]
    decimal = settings.decimal or stated.decimal or known.decimal
    decimal = decimal or decide_decimal([(tables[n], c) for n in wanted for c in tables[n].columns])
    choices = (settings.daily, stated.daily, known.daily, decide_daily(resets.stamps))
    conventions = Conventions(
        order,
        decimal,
        daily=next((choice for choice in choices if choice is not None), None),
        time_columns=tables[wanted[0]].time_columns,
        midnight=next((s.midnight for s in resets.stamps if s.midnight), known.midnight),
        reset_lines=known.reset_lines if from_line > 1 else resets.first_lines,
    )
    channels, rejections = _channels(tables, all_stamps, conventions, settings)
    notes = [note for n in wanted for note in (*tables[n].notes, *all_stamps[n].notes)]
    notes += resets.notes
    needs_whole = any(table.needs_whole_file for table in tables)
    return Reading(
        file_format.name, conventions, channels, rejections, line_count, tuple(notes), needs_whole
    )


def _with_local_meaning(table: Table, settings: ReadSettings, this_year: int) -> Table:
    """Settle an abbreviation such as CST by the configured zone."""
    name = table.unclear_zone
    if name not in AMBIGUOUS_HOURS or not settings.timezone:
        return table
    if not (zone := meaning_at(name, settings.timezone, this_year)):
        return table
    note = f"'{name}' names several zones; it is taken as {zone}, which fits the station's timezone"
    return replace(table, zone=zone, unclear_zone=None, notes=(*table.notes, note))


def _parse_times(
    tables: Sequence[Table],
    wanted: Sequence[int],
    order: DateOrder | None,
    this_year: int,
    known: Conventions,
) -> tuple[DateOrder | None, list[Stamps]]:
    splits = [split_stamps(table) for table in tables]
    order = order or decide_date_order([splits[n] for n in wanted], this_year)
    return order, [parse_stamps(split, order, this_year, known.midnight) for split in splits]


def _channels(
    tables: Sequence[Table],
    all_stamps: Sequence[Stamps],
    conventions: Conventions,
    settings: ReadSettings,
) -> tuple[list[Channel], list[Rejection]]:
    channels, rejections = [], dict[Rejection, None]()
    for table, stamps in zip(tables, all_stamps, strict=True):
        if settings.wants_site(table.site):
            rejections |= dict.fromkeys(table.rejections + _unreadable_stamps(table, stamps))
        parse = partial(parse_channel, table, stamps, conventions, settings)
        channels += thread_map(parse, table.columns, len(stamps))
    return channels, list(rejections)


def _unreadable_stamps(table: Table, stamps: Stamps) -> list[Rejection]:
    if not len(rows := np.flatnonzero(~stamps.valid)):
        return []
    return [
        Rejection(int(line), f"'{text[:60]}' is not a date and time" if text else "has no date")
        for line, text in zip(table.lines[rows], table.stamps.take(rows).to_pylist(), strict=True)
    ]
