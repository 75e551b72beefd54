"""Changing a series' values, and keeping in step all that follows from them.

That is its digests, its daily values, and its adjusted values: the rows in which corrections and
checks make it differ from the raw one. Every change to a series goes through here.
"""

from dataclasses import asdict, replace

import numpy as np
import sqlalchemy as sa

from karstwatch.analytics.sensors import checks
from karstwatch.analytics.timeseries import daily
from karstwatch.platform.model.configuration import Station
from karstwatch.platform.model.corrections import Edit, Rule, accepted, edited, rules_of
from karstwatch.platform.model.records import EMPTY_DIGEST, Record, change_digest
from karstwatch.platform.model.series import Series
from karstwatch.platform.storage.corrections import read_corrections
from karstwatch.platform.storage.database import schema
from karstwatch.platform.storage.database.bulk import delete_times, insert_rows
from karstwatch.platform.storage.series import read_days, read_rows, read_whole, spans_of
from karstwatch.platform.storage.series_cache import SERIES_CACHE
from karstwatch.vocabulary.arrays import Ints
from karstwatch.vocabulary.flags import Flag
from karstwatch.vocabulary.periods import ALL_TIME, Span
from karstwatch.vocabulary.variables import Variable

_FAR_APART_S = 4 * (checks.CONTEXT_S + daily.CONTEXT_S)
"""Changes this far apart are refreshed one by one, since they need none of the same values."""


def needs_refresh(
    series: Series, station: Station, variable: Variable, by_day: bool = True
) -> bool:
    """Whether its flags or, `by_day`, its daily values were made under other settings."""
    checks_basis, days_basis = _bases(series, station, variable)
    return series.checks_basis != checks_basis or (by_day and series.days_basis != days_basis)


def _bases(series: Series, station: Station, variable: Variable) -> tuple[str, str]:
    limits, days = vars(station.checks_of(variable.name)), station.days
    return (
        "" if series.derived else f"version {checks.VERSION} with {limits}",
        "" if series.daily else f"{variable.aggregate} from {days.start_s} s in {days.zone}",
    )


class SeriesWriter:
    """Changes one series inside a write transaction, creating the series if need be."""

    def __init__(
        self,
        connection: sa.Connection,
        station: Station,
        variable: Variable,
        daily: bool,
        derived: bool = False,
    ) -> None:
        self.connection, self._station, self._variable = connection, station, variable
        key = {
            "site": station.target.site,
            "station": station.target.part,
            "variable": variable.name,
            "daily": daily,
            "derived": derived,
        }
        query = sa.select(schema.series).filter_by(**key)
        if (row := connection.execute(query).first()) is None:
            blank = dict.fromkeys(("digest", "adjusted_digest", "days_digest"), EMPTY_DIGEST)
            blank |= {"checks_basis": "", "days_basis": "", "unit": variable.unit}
            connection.execute(schema.series.insert().values(**key, **blank, value_count=0))
            row = connection.execute(query).one()
        self.series = Series(**row._mapping)

    def read(self, span: Span = ALL_TIME) -> Record:
        """The raw values."""
        return read_rows(self.connection, schema.observations, self.series, span)

    def change(self, removed: Record, added: Record, import_ids: Ints | int | None = None) -> None:
        """Take out `removed`, which must be rows as stored, and put in `added`."""
        if not len(removed) and not len(added):
            return
        self._replace_rows(schema.observations, removed, added, import_id=import_ids)
        digest = change_digest(self.series.digest, removed, added)
        if digest == self.series.digest:  # the same values, from another import
            return
        column = schema.observations.c
        in_series = column.series_id == self.series.id
        first_s, last_s = (
            self.connection.execute(sa.select(extreme(column.time_s)).where(in_series)).scalar_one()
            for extreme in (sa.func.min, sa.func.max)
        )
        self.series = replace(
            self.series,
            unit=self._variable.unit,
            value_count=self.series.value_count - len(removed) + len(added),
            first_s=first_s,
            last_s=last_s,
            digest=digest,
        )
        spans = spans_of(np.concatenate((removed.times_s, added.times_s)), _FAR_APART_S, most=20)
        if self.series.value_count == len(added):
            self.refresh((spans[0][0], spans[-1][1]), whole=added)
        else:
            for span in spans:
                self.refresh(span)

    def overwrite(self, record: Record) -> None:
        """Make the series equal `record`, writing only what differs."""
        if (digest := change_digest(EMPTY_DIGEST, Record.empty(), record)) != self.series.digest:
            stored = read_whole(self.connection, self.series, guess=record)
            self.change(stored.without(record), record.without(stored))
        SERIES_CACHE.keep(self.series.key, digest, record)

    def refresh(self, touched: Span = ALL_TIME, whole: Record | None = None) -> None:
        """Redo the corrections, checks and daily values that the raw values in `touched` affect.

        `whole` is all the raw values, if the caller has them at hand.
        """
        edits = self._edits()
        shifts_s = sum(abs(int(e.action.amount)) for e in edits if e.action.kind == "shift")
        reach_s = shifts_s + checks.CONTEXT_S
        touched = ALL_TIME if needs_refresh(self.series, self._station, self._variable) else touched
        days = _widened(touched, reach_s + daily.CONTEXT_S)
        raw = whole or self.read(_widened(days, reach_s + daily.CONTEXT_S))
        trusted = raw if self.series.derived else self._checked(raw, edits)
        if not self.series.derived:
            self._adjust(raw.within(days), trusted.within(days), days)
        if not self.series.daily:
            self._aggregate(trusted.usable(), days)
        checks_basis, days_basis = _bases(self.series, self._station, self._variable)
        self.series = replace(self.series, checks_basis=checks_basis, days_basis=days_basis)
        self.connection.execute(
            schema.series.update().filter_by(id=self.series.id).values(asdict(self.series))
        )

    def _edits(self) -> list[Rule[Edit]]:
        made = [] if self.series.derived else read_corrections(self.connection, self.series.target)
        return [r for r in rules_of(made, Edit) if r.action.variable in (None, self._variable.name)]

    def _checked(self, raw: Record, edits: list[Rule[Edit]]) -> Record:
        values, limits = edited(raw, edits), self._station.checks_of(self._variable.name)
        found = checks.check(values.samples, limits, self.series.daily)
        return accepted(replace(values, flags=values.flags | found), edits)

    def _adjust(self, raw: Record, trusted: Record, span: Span) -> None:
        changed = trusted.without(raw)
        unmoved = np.array_equal(raw.times_s, trusted.times_s)
        gone = raw[:0] if unmoved else raw[trusted.locate(raw.times_s) < 0]
        wanted = changed.over(replace(gone, flags=gone.flags | Flag.EXCLUDED))
        stored = read_rows(self.connection, schema.adjusted_values, self.series, span)
        removed, added = stored.without(wanted), wanted.without(stored)
        self._replace_rows(schema.adjusted_values, removed, added)
        digest = change_digest(self.series.adjusted_digest, removed, added)
        self.series = replace(self.series, adjusted_digest=digest)

    def _replace_rows(
        self, table: sa.Table, removed: Record, added: Record, **more: Ints | int | None
    ) -> None:
        delete_times(self.connection, table, self.series.id, removed.times_s)
        insert_rows(self.connection, table, {"series_id": self.series.id, **added.columns, **more})

    def _aggregate(self, near: Record, span: Span) -> None:
        before, after = read_days(self.connection, self.series, span), Record.empty()
        delete = schema.daily_values.delete().filter_by(series_id=self.series.id)
        self.connection.execute(delete.where(schema.daily_values.c.date_s.between(*span)))
        if len(near):
            aggregate, boundary = self._variable.aggregate, self._station.days
            days = daily.aggregate_days(near.samples, near.flags, aggregate, boundary)
            kept = days.loc[span[0] : span[1]].reset_index()
            cells = {str(name): kept[name].to_numpy() for name in kept}
            insert_rows(
                self.connection, schema.daily_values, {"series_id": self.series.id, **cells}
            )
            after = Record(cells["date_s"], cells["value"], cells["flag"])
            after = after[np.isfinite(after.values)]
        digest = change_digest(self.series.days_digest, before, after)
        self.series = replace(self.series, days_digest=digest)


def _widened(span: Span, by_s: int) -> Span:
    return span[0] - by_s, span[1] + by_s
