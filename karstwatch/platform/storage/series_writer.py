"""Changing a series' values, and keeping in step all that follows from them.

That is its digests, its daily values, and its adjusted values: the rows in which corrections and
checks make it differ from the raw one. Every change to a series goes through here. The
station's other series are checked again where the change bears on their ice.
"""

from collections.abc import Callable, Sequence
from dataclasses import asdict, dataclass, replace

import numpy as np
import sqlalchemy as sa

from karstwatch.analytics.sensors import checks
from karstwatch.analytics.timeseries import daily
from karstwatch.platform.model.configuration import Station
from karstwatch.platform.model.corrections import Edit, Rule, rules_of
from karstwatch.platform.model.records import EMPTY_DIGEST, Record, change_digest
from karstwatch.platform.model.series import Series
from karstwatch.platform.storage.cold_periods import periods_around, read_cold_dates
from karstwatch.platform.storage.corrections import read_corrections
from karstwatch.platform.storage.database import schema
from karstwatch.platform.storage.database.bulk import delete_times, insert_rows
from karstwatch.platform.storage.flow_sizes import FlowSizes
from karstwatch.platform.storage.series import (
    Catalogue,
    joined,
    read_days,
    read_rows,
    read_whole,
    spans_of,
    widened,
)
from karstwatch.platform.storage.series_cache import SERIES_CACHE
from karstwatch.platform.storage.series_checker import FLAT, SeriesChecker
from karstwatch.vocabulary.arrays import Ints
from karstwatch.vocabulary.flags import Flag
from karstwatch.vocabulary.periods import ALL_TIME, Span
from karstwatch.vocabulary.variables import VARIABLES, Variable

_FAR_APART_S = 4 * (checks.CONTEXT_S + daily.CONTEXT_S)
"""Changes this far apart are refreshed one by one, since they need none of the same values."""
_SIZES_MARK = " and sizes "
"""In `checks_basis`, the settings come before this, and a discharge's `FlowSizes` after it."""


def needs_refresh(
    series: Series, station: Station, variable: Variable, by_day: bool = True
) -> bool:
    """Whether its flags or, `by_day`, its daily values were made under other settings."""
    checks_basis, days_basis = _bases(series, station, variable)
    checked_under = series.checks_basis.partition(_SIZES_MARK)[0]
    return checked_under != checks_basis or (by_day and series.days_basis != days_basis)


def _bases(series: Series, station: Station, variable: Variable) -> tuple[str, str]:
    names = [] if series.derived else [*station.ice_sources(variable.name), variable.name]
    limits, days = [vars(station.checks_of(name)) for name in names], station.days
    return (
        f"version {checks.VERSION} with {limits}",
        "" if series.daily else f"{variable.aggregate} from {days.start_s} s in {days.zone}",
    )


@dataclass(frozen=True)
class _Change:
    """Rows that have gone, and rows that have come."""

    removed: Record
    added: Record

    def times_changing(self, flags: Flag) -> Ints:
        """The times at which one of the flags has come or gone."""
        changing = []
        for flag in flags:
            had, has = (
                own.times_s[own.flags & int(flag) > 0] for own in (self.removed, self.added)
            )
            changing.append(np.setxor1d(had, has, assume_unique=True))
        return np.concatenate(changing)


_NO_CHANGE = _Change(Record.empty(), Record.empty())


class SeriesWriter:
    """Changes one series inside a write transaction, creating the series if need be."""

    def __init__(
        self,
        connection: sa.Connection,
        station: Station,
        variable: Variable,
        daily: bool,
        derived: bool = False,
        due: dict[int, list[Span]] | None = None,
    ) -> None:
        """`due` has a key for each series that is about to change, and collects the spans in which
        its ice must be judged again, so that it is checked once.
        """
        self.connection, self._station, self._variable = connection, station, variable
        self._due = {} if due is None else due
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
        # A change to another series of the station may have had this one checked again.
        query = sa.select(schema.series).filter_by(id=self.series.id)
        self.series = Series(**self.connection.execute(query).one()._mapping)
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
            self.refresh((spans[0][0], spans[-1][1]), change=_Change(removed, added), whole=added)
        else:
            self.refresh(*spans, change=_Change(removed, added))

    def overwrite(self, record: Record) -> None:
        """Make the series equal `record`, writing only what differs."""
        if (digest := change_digest(EMPTY_DIGEST, Record.empty(), record)) != self.series.digest:
            stored = read_whole(self.connection, self.series, guess=record)
            self.change(stored.without(record), record.without(stored))
        SERIES_CACHE.keep(self.series.key, digest, record)

    def refresh(
        self, *touched: Span, change: _Change = _NO_CHANGE, whole: Record | None = None
    ) -> None:
        """Redo the corrections, checks and daily values that the raw values in `touched` affect.

        No span means all time. `change` is what has just happened to the raw values, and `whole`
        is all of them, if the caller has them at hand.
        """
        is_outdated = needs_refresh(self.series, self._station, self._variable)
        spans = joined([*touched, *self._due.pop(self.series.id, [])])
        spans = [ALL_TIME] if is_outdated or not touched else spans
        checks_basis, days_basis = _bases(self.series, self._station, self._variable)
        changed_ice: list[Span] = []
        if not self.series.derived:
            edits, limits = self._edits(), self._station.checks_of(self._variable.name)
            sizes = None
            if limits.absurd_below or limits.absurd_above:
                text = self.series.checks_basis.partition(_SIZES_MARK)[2]
                old = None if is_outdated else FlowSizes.from_text(text)
                sizes = old.changed(change.removed, change.added, edits, limits) if old else None
                if sizes is None:
                    whole = whole or read_whole(self.connection, self.series)
                    sizes = FlowSizes.of(whole, edits, limits)
                spans = spans if old and old.judges_like(sizes, limits) else [ALL_TIME]
                checks_basis += f"{_SIZES_MARK}{sizes}"
            checker = SeriesChecker(self.connection, self.series, limits, edits, sizes)
            changed_ice = self._check(checker, spans, whole.within if whole else self.read)
        elif not self.series.daily:
            for days in (widened(span, daily.CONTEXT_S) for span in spans):
                self._aggregate((whole or self.read(widened(days, daily.CONTEXT_S))).usable(), days)
        self.series = replace(self.series, checks_basis=checks_basis, days_basis=days_basis)
        self.connection.execute(
            schema.series.update().filter_by(id=self.series.id).values(asdict(self.series))
        )
        if changed_ice:
            self._refresh_iced(changed_ice)

    def _check(
        self, checker: SeriesChecker, spans: Sequence[Span], read: Callable[[Span], Record]
    ) -> list[Span]:
        """Check and aggregate around the spans. Returns where others' ice may have changed."""
        cold_s, done, iced_s = self._cold_dates(), [], []
        waiting = list(spans)
        while waiting:
            days = widened(checker.affected_by(waiting.pop(0)), daily.CONTEXT_S)
            raw, trusted = checker.check(widened(days, daily.CONTEXT_S), read)
            adjusted = self._adjust(raw.within(days), trusted.within(days), days)
            if not self.series.daily:
                self._aggregate(trusted.usable(), days)
            if checker.runs_on(trusted, adjusted.times_changing(FLAT), days[1]):
                waiting = [(min([days[1], *(span[0] for span in waiting)]), ALL_TIME[1])]
            done.append(days)
            iced_s.append(adjusted.times_changing(Flag.ICE))
        if len(cold_s := np.union1d(cold_s, self._cold_dates())):
            inside = [(cold_s >= first_s) & (cold_s <= last_s) for first_s, last_s in done]
            return periods_around(cold_s[np.any(inside, axis=0)])
        return spans_of(np.concatenate(iced_s), _FAR_APART_S, most=20)

    def _cold_dates(self) -> Ints:
        if self._variable.name != "water_temperature" or self.series.daily:
            return np.zeros(0, np.int64)
        return read_cold_dates(self.connection, self.series)

    def _refresh_iced(self, spans: Sequence[Span]) -> None:
        """Check again the series whose ice is judged by this one."""
        target = self.series.target
        for other in Catalogue(self.connection, target.site).at(target):
            source = self._station.checks_of(other.variable).ice_source
            if source != self._variable.name or other.daily or other.derived:
                continue
            if other.id in self._due:
                self._due[other.id] += spans
            else:
                variable = VARIABLES[other.variable]
                writer = SeriesWriter(
                    self.connection, self._station, variable, False, due=self._due
                )
                writer.refresh(*spans)

    def _edits(self) -> list[Rule[Edit]]:
        made = read_corrections(self.connection, self.series.target)
        return [r for r in rules_of(made, Edit) if r.action.variable in (None, self._variable.name)]

    def _adjust(self, raw: Record, trusted: Record, span: Span) -> _Change:
        changed = trusted.without(raw)
        unmoved = np.array_equal(raw.times_s, trusted.times_s)
        gone = raw[:0] if unmoved else raw[trusted.locate(raw.times_s) < 0]
        wanted = changed.over(replace(gone, flags=gone.flags | Flag.EXCLUDED))
        stored = read_rows(self.connection, schema.adjusted_values, self.series, span)
        removed, added = stored.without(wanted), wanted.without(stored)
        self._replace_rows(schema.adjusted_values, removed, added)
        digest = change_digest(self.series.adjusted_digest, removed, added)
        self.series = replace(self.series, adjusted_digest=digest)
        return _Change(removed, added)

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
