"""Reading a file into channels, in its own units and clock."""

from functools import partial

import numpy as np

from karstwatch.errors import ReadError
from karstwatch.ingest.columns.channels import parse_channel
from karstwatch.ingest.columns.numbers import decide_decimal
from karstwatch.ingest.content.document import Document
from karstwatch.ingest.formats import detect_format
from karstwatch.ingest.model import (
    Conventions,
    Reading,
    ReadSettings,
    Rejection,
    Stamps,
    Table,
)
from karstwatch.ingest.threads import thread_map
from karstwatch.ingest.times.stamps import (
    decide_daily,
    decide_date_order,
    parse_stamps,
    split_stamps,
)


def read(
    document: Document,
    settings: ReadSettings,
    this_year: int,
    from_line: int = 1,
    known: Conventions | None = None,
) -> Reading:
    """Parse the rows from `from_line` on. `known` holds the conventions of the earlier rows.

    Each convention (date order, decimal mark, daily or not) comes from the settings, else from the
    format, else from `known`. Failing those, it is decided once from all the rows.
    """
    known = known or Conventions()
    if document.is_empty:
        raise ReadError("it is empty. Download or export it again.")
    file_format = detect_format(document)
    tables = file_format.tables(document, settings, from_line)
    last_lines = (int(table.lines.max(initial=1)) for table in tables)
    line_count = len(document.lines) if document.grows else max(last_lines)
    document.release_lines()
    splits = [split_stamps(table) for table in tables]
    # Other sites in the file have no say in how the wanted one is read.
    wanted = [n for n, table in enumerate(tables) if settings.wants_site(table.site)] or range(
        len(tables)
    )
    stated = tables[wanted[0]].conventions
    order = settings.date_order or stated.date_order or known.date_order
    order = order or decide_date_order([splits[n] for n in wanted], this_year)
    all_stamps = [parse_stamps(split, order, this_year) for split in splits]
    decimal = settings.decimal or stated.decimal or known.decimal
    decimal = decimal or decide_decimal([(tables[n], c) for n in wanted for c in tables[n].columns])
    seems_daily = decide_daily([all_stamps[n] for n in wanted])
    choices = (settings.daily, stated.daily, known.daily, seems_daily)
    conventions = Conventions(order, decimal, next((c for c in choices if c is not None), None))
    channels, rejections = [], dict[Rejection, None]()
    for table, stamps in zip(tables, all_stamps, strict=True):
        if settings.wants_site(table.site):
            rejections |= dict.fromkeys(table.rejections + _unreadable_stamps(table, stamps))
        parse = partial(parse_channel, table, stamps, conventions, settings)
        channels += thread_map(parse, table.columns, len(stamps))
    notes = tuple(note for n in wanted for note in tables[n].notes)
    return Reading(file_format.name, conventions, channels, list(rejections), line_count, notes)


def _unreadable_stamps(table: Table, stamps: Stamps) -> list[Rejection]:
    rows = np.flatnonzero(~stamps.valid)
    return [
        Rejection(int(line), f"'{text[:60]}' is not a date and time" if text else "has no date")
        for line, text in zip(table.lines[rows], table.stamps.take(rows).to_pylist(), strict=True)
    ]
