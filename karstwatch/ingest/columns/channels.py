"""One column's cells as numbers and flags."""

from dataclasses import replace

import numpy as np

from karstwatch.ingest.columns.aggregates import mark_if_monthly
from karstwatch.ingest.columns.headings import rain_kind_of
from karstwatch.ingest.columns.numbers import parse_numbers, parse_qualifiers
from karstwatch.ingest.model import Channel, Column, Conventions, ReadSettings, Stamps, Table
from karstwatch.vocabulary.flags import Flag


def parse_channel(
    table: Table, stamps: Stamps, conventions: Conventions, settings: ReadSettings, column: Column
) -> Channel:
    missing = (*table.missing, *settings.missing)
    decimal = conventions.decimal or "."
    values, unreadable = parse_numbers(column.cells, decimal, missing)
    if column.qualifiers is None:
        flags = np.zeros(len(values), dtype=np.int64)
    else:
        flags = parse_qualifiers(column.qualifiers)
        absent = flags & int(Flag.EXCLUDED) > 0
        values, unreadable = np.where(absent, np.nan, values), unreadable & ~absent
    if conventions.daily:
        column = mark_if_monthly(column, stamps.wall_s[stamps.valid])
    column = replace(column, rain=column.rain or rain_kind_of(column.name, column.unit))
    malformed = np.array([rejection.line for rejection in table.rejections], dtype=np.int64)
    return Channel(column, table.site, stamps, values, flags, unreadable, malformed, decimal)
