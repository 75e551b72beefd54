"""The one way in which a series changes, which keeps its digest and its daily values in step."""

from dataclasses import asdict, replace

import numpy as np
import sqlalchemy as sa

from karstwatch.analytics.daily import REACH_S, DayBoundary, aggregate_days
from karstwatch.platform.config.model import Station
from karstwatch.platform.storage import schema
from karstwatch.platform.storage.bulk import insert_rows
from karstwatch.platform.storage.records import EMPTY_DIGEST, Record, change_digest
from karstwatch.platform.storage.series import ALWAYS, Series, Span, read_days, read_values
from karstwatch.vocabulary.variables import Variable

_TIMES_PER_DELETE = 900


def days_basis(days: DayBoundary, variable: Variable) -> str:
    """What daily aggregates depend on, besides the values."""
    return f"{variable.aggregate} from {days.start_s} s after midnight in {days.zone}"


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
        self.connection, self._days, self._variable = connection, station.days, variable
        key = {
            "site": station.target.site,
            "station": station.target.part,
            "variable": variable.name,
            "daily": daily,
            "derived": derived,
        }
        query = sa.select(schema.series).filter_by(**key)
        if (row := connection.execute(query).first()) is None:
            blank = {"digest": EMPTY_DIGEST, "days_digest": EMPTY_DIGEST, "days_basis": ""}
            connection.execute(
                schema.series.insert().values(**key, **blank, unit=variable.unit, value_count=0)
            )
            row = connection.execute(query).one()
        self.series = Series(**row._mapping)

    def read(self, span: Span = ALWAYS) -> Record:
        return read_values(self.connection, self.series, span)

    def change(self, removed: Record, added: Record, import_id: int | None = None) -> None:
        """Take out `removed`, which must be rows as stored, and put in `added`."""
        if not len(removed) and not len(added):
            return
        column = schema.observations.c
        own = column.series_id == self.series.id
        for start in range(0, len(removed), _TIMES_PER_DELETE):
            times_s = removed.times_s[start : start + _TIMES_PER_DELETE].tolist()
            self.connection.execute(
                schema.observations.delete().where(own, column.time_s.in_(times_s))
            )
        insert_rows(
            self.connection,
            schema.observations,
            {
                "series_id": self.series.id,
                "time_s": added.times_s,
                "value": added.values,
                "flag": added.flags,
                "import_id": import_id,
            },
        )
        first_s, last_s = (
            self.connection.execute(sa.select(extreme(column.time_s)).where(own)).scalar_one()
            for extreme in (sa.func.min, sa.func.max)
        )
        self.series = replace(
            self.series,
            unit=self._variable.unit,
            value_count=self.series.value_count - len(removed) + len(added),
            first_s=first_s,
            last_s=last_s,
            digest=change_digest(self.series.digest, removed, added),
        )
        touched_s = np.concatenate((removed.times_s, added.times_s))
        whole = added if self.series.value_count == len(added) else None
        self.refresh_days((int(touched_s.min()) - REACH_S, int(touched_s.max()) + REACH_S), whole)

    def become(self, record: Record) -> None:
        """Make the series equal `record`, writing only what differs."""
        stored = self.read()
        self.change(stored.without(record), record.without(stored))

    def refresh_days(self, span: Span = ALWAYS, whole: Record | None = None) -> None:
        """Aggregate the dates in `span` again. `whole` is the entire series, if it is at hand."""
        if not self.series.daily:
            basis = days_basis(self._days, self._variable)
            span = span if basis == self.series.days_basis else ALWAYS
            before = read_days(self.connection, self.series, span)
            self._aggregate(span, whole or self.read((span[0] - REACH_S, span[1] + REACH_S)))
            after = read_days(self.connection, self.series, span)
            digest = change_digest(self.series.days_digest, before, after)
            self.series = replace(self.series, days_digest=digest, days_basis=basis)
        self.connection.execute(
            schema.series.update().filter_by(id=self.series.id).values(asdict(self.series))
        )

    def _aggregate(self, span: Span, near: Record) -> None:
        column = schema.daily_values.c
        self.connection.execute(
            schema.daily_values.delete().where(
                column.series_id == self.series.id, column.date_s.between(*span)
            )
        )
        if len(near):
            days = aggregate_days(near.samples, near.flags, self._variable.aggregate, self._days)
            kept = days.loc[span[0] : span[1]].reset_index()
            cells = {str(name): kept[name].to_numpy() for name in kept}
            insert_rows(
                self.connection, schema.daily_values, {"series_id": self.series.id, **cells}
            )
