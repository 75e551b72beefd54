"""Which series exist, and reading their values."""

from collections.abc import Iterable

import numpy as np
import sqlalchemy as sa

from karstwatch.platform.model.configuration import Target
from karstwatch.platform.model.records import EMPTY_DIGEST, Record
from karstwatch.platform.model.series import Series
from karstwatch.platform.storage.database import schema
from karstwatch.platform.storage.database.bulk import select_array
from karstwatch.platform.storage.series_cache import SERIES_CACHE
from karstwatch.vocabulary.arrays import Ints
from karstwatch.vocabulary.flags import UNUSABLE, Flag
from karstwatch.vocabulary.periods import ALL_TIME, Span


def spans_of(times_s: Ints, gap_s: int, most: int) -> list[Span]:
    """Up to `most` spans that cover these times, split at the longest gaps over `gap_s`."""
    if not len(times_s):
        return []
    times_s = np.sort(times_s, kind="stable")
    gaps_s = np.diff(times_s)
    cuts = np.flatnonzero(gaps_s > gap_s)
    cuts = np.sort(cuts[np.argsort(-gaps_s[cuts])[: most - 1]])
    firsts_s, lasts_s = times_s[np.append(0, cuts + 1)], times_s[np.append(cuts, -1)]
    return list(zip(firsts_s.tolist(), lasts_s.tolist(), strict=True))


def widened(span: Span, by_s: int) -> Span:
    return span[0] - by_s, span[1] + by_s


def joined(spans: Iterable[Span]) -> list[Span]:
    """The spans in order of time, with those that overlap made one."""
    found: list[Span] = []
    for first_s, last_s in sorted(spans):
        if found and first_s <= found[-1][1]:
            found[-1] = (found[-1][0], max(found[-1][1], last_s))
        else:
            found.append((first_s, last_s))
    return found


def find_logged(connection: sa.Connection, station: Target, variable: str) -> Series | None:
    """A station's measured, logged series of a variable, if it holds values."""
    query = sa.select(schema.series).filter_by(
        site=station.site, station=station.part, variable=variable, daily=False, derived=False
    )
    row = connection.execute(query).first()
    return Series(**row._mapping) if row and row.value_count else None


class Catalogue:
    """The series that hold values, at one site or at all."""

    def __init__(self, connection: sa.Connection, site: str | None = None) -> None:
        query = sa.select(schema.series).where(schema.series.c.value_count > 0)
        if site is not None:
            query = query.filter_by(site=site)
        self._by_station: dict[Target, list[Series]] = {}
        for row in connection.execute(query.order_by(schema.series.c.id)):
            series = Series(**row._mapping)
            self._by_station.setdefault(series.target, []).append(series)

    @property
    def stations(self) -> list[Target]:
        return list(self._by_station)

    def at(self, station: Target) -> list[Series]:
        return self._by_station.get(station, [])

    def find(
        self, station: Target, variable: str, daily: bool, derived: bool = False
    ) -> Series | None:
        wanted = (variable, daily, derived)
        return next(
            (s for s in self.at(station) if (s.variable, s.daily, s.derived) == wanted), None
        )


def read_rows(connection: sa.Connection, table: sa.Table, series: Series, span: Span) -> Record:
    """A series' rows within a span, from `observations` or `adjusted_values`."""
    query = sa.select(table.c.time_s, table.c.value, table.c.flag).filter_by(series_id=series.id)
    query = query.where(table.c.time_s.between(*span)).order_by(table.c.time_s)
    return Record.of(select_array(connection, query), series.daily)


def read_whole(connection: sa.Connection, series: Series, guess: Record | None = None) -> Record:
    """All raw values, through the cache. The caller must not change the arrays."""

    def read_since(first_s: int) -> Record:
        return read_rows(connection, schema.observations, series, (first_s, ALL_TIME[1]))

    return SERIES_CACHE.read(series.key, series.digest, read_since, guess)


def read_values(
    connection: sa.Connection, series: Series, span: Span = ALL_TIME, raw: bool = False
) -> Record:
    """A series' values within a span: corrected and flagged, unless `raw`."""
    values = (
        read_whole(connection, series)
        if span == ALL_TIME
        else read_rows(connection, schema.observations, series, span)
    )
    if raw or series.adjusted_digest == EMPTY_DIGEST:
        return values
    values = read_rows(connection, schema.adjusted_values, series, span).over(values)
    return values[values.flags & int(Flag.EXCLUDED) == 0]


def read_days(connection: sa.Connection, series: Series, span: Span = ALL_TIME) -> Record:
    """A daily series itself, or the days that a logged series covers well enough."""
    if series.daily:
        return read_values(connection, series, span)
    column = schema.daily_values.c
    rows = select_array(
        connection,
        sa.select(column.date_s, column.value, column.flag)
        .where(column.series_id == series.id, column.date_s.between(*span))
        .where(column.value.is_not(None))
        .order_by(column.date_s),
    )
    return Record(rows["date_s"].copy(), rows["value"].copy(), rows["flag"].copy(), daily=True)


def read_all_days(
    connection: sa.Connection, sources: Iterable[Series], span: Span = ALL_TIME
) -> Record:
    """One daily record of a variable: a reported daily value wins over an aggregate."""
    days = Record.empty(daily=True)
    for series in sorted(sources, key=lambda series: series.daily):
        days = read_days(connection, series, span).over(days)
    return days


def read_day_ranges(connection: sa.Connection, series: Series, span: Span) -> Record:
    """The minimum and the maximum of each day of a logged series, as two rows with one date."""
    column = schema.daily_values.c
    rows = select_array(
        connection,
        sa.select(column.date_s, column.minimum, column.maximum, column.flag)
        .where(column.series_id == series.id, column.date_s.between(*span))
        .order_by(column.date_s),
    )
    extremes = np.column_stack((rows["minimum"], rows["maximum"])).ravel()
    return Record(rows["date_s"].repeat(2), extremes, rows["flag"].repeat(2), daily=True)


def read_failed(
    connection: sa.Connection, series: Series, span: Span, flags: Flag = UNUSABLE
) -> Record:
    """The values of a series that failed a check, without reading the others."""
    col = (schema.observations if series.derived else schema.adjusted_values).c
    query = sa.select(col.time_s, col.value, col.flag).filter_by(series_id=series.id)
    query = query.where(col.time_s.between(*span), col.flag.bitwise_and(int(flags)) > 0)
    return Record.of(select_array(connection, query.order_by(col.time_s)), series.daily)
