"""Changing a station's measured values: arrange the candidates, then write what differs."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np
import pandas as pd
import sqlalchemy as sa

from karstwatch.platform.model.configuration import Station
from karstwatch.platform.model.records import Record
from karstwatch.platform.model.series import Series
from karstwatch.platform.storage.candidates import REASONS
from karstwatch.platform.storage.database import schema
from karstwatch.platform.storage.database.bulk import Cells, delete_times, insert_rows
from karstwatch.platform.storage.duplicates import add_duplicates, remove_duplicates
from karstwatch.platform.storage.precedence import Place, arrange, time_keys
from karstwatch.platform.storage.series_writer import SeriesWriter
from karstwatch.vocabulary.arrays import Ints
from karstwatch.vocabulary.periods import Span
from karstwatch.vocabulary.variables import Variable

_KEY = ("series_id", "time_s", "import_id")
_VALUE = (*_KEY, "value", "flag")


class StationWriter:
    """Changes one station's candidates and series, inside a write transaction."""

    def __init__(
        self,
        connection: sa.Connection,
        station: Station,
        variables: Mapping[str, Variable],
        now_s: int,
    ) -> None:
        self.connection, self.station, self.now_s = connection, station, now_s
        self._variables = variables
        self._writers: dict[tuple[str, bool], SeriesWriter] = {}
        self._due: dict[int, list[Span]] = {}
        query = sa.select(schema.series).filter_by(
            site=station.target.site, station=station.target.part, derived=False
        )
        self.series = {row.id: Series(**row._mapping) for row in connection.execute(query)}

    def writer(self, variable: Variable, daily: bool) -> SeriesWriter:
        """The writer of a measured series, which is created if need be."""
        if (key := (variable.name, daily)) not in self._writers:
            new = SeriesWriter(self.connection, self.station, variable, daily, due=self._due)
            self._writers[key], self.series[new.series.id] = new, new.series
        return self._writers[key]

    def writer_of(self, series_id: int) -> SeriesWriter:
        series = self.series[series_id]
        variable = self._variables.get(series.variable) or Variable(series.variable, series.unit)
        return self.writer(variable, series.daily)

    def change(self, changes: Mapping[int, tuple[Record, Record, Ints | int]]) -> None:
        """Give each series, by its id, the arguments of `SeriesWriter.change`.

        A series is written after those that its ice is judged by, and so is checked only once.
        """
        self._due.update({series_id: [] for series_id in changes})
        sources = {key: self.station.ice_sources(self.series[key].variable) for key in changes}
        for series_id in sorted(changes, key=lambda key: len(sources[key])):
            (writer := self.writer_of(series_id)).change(*changes[series_id])
            if spans := self._due.pop(series_id, None):  # its own values are as they were
                writer.refresh(*spans)

    def replace(self, before: pd.DataFrame, after: pd.DataFrame) -> pd.DataFrame:
        """Arrange the candidates `after`, store how they differ from `before`, and return them.

        `before` must be the candidates as they were read from the database.
        """
        arranged = arrange(after)
        self._write_stored(*_in_places(before, arranged, [Place.STORED]))
        self._write_duplicates(*_in_places(before, arranged, [Place.DUPLICATE]))
        self._write_conflicts(*_in_places(before, arranged, [Place.CONFLICT]))
        self._write_set_aside(*_in_places(before, arranged, list(REASONS)))
        had, wanted = (rows[rows["resolution_id"] > 0] for rows in (before, arranged))
        self._rewrite(schema.resolved_values, had, wanted, (*_KEY, "value", "resolution_id"))
        return arranged

    def _write_stored(self, had: pd.DataFrame, wanted: pd.DataFrame) -> None:
        changes = {}
        for series_id, gone, come in _changes(had, wanted, _VALUE):
            writer = self.writer_of(series_id)
            removed, added = (
                Record.of(rows[["time_s", "value", "flag"]].to_records(), writer.series.daily)
                for rows in (gone, come)
            )
            changes[series_id] = (removed, added, come["import_id"].to_numpy())
        self.change(changes)

    def _write_duplicates(self, had: pd.DataFrame, wanted: pd.DataFrame) -> None:
        for series_id, *rows in _changes(had, wanted, _KEY):
            for write, part in zip((remove_duplicates, add_duplicates), rows, strict=True):
                times_s, import_ids = part["time_s"].to_numpy(), part["import_id"].to_numpy()
                write(self.connection, series_id, times_s, import_ids)

    def _write_conflicts(self, had: pd.DataFrame, wanted: pd.DataFrame) -> None:
        ids, positions = np.unique(wanted["turned_down_by"], return_inverse=True)
        col = schema.resolutions.c
        query = sa.select(col.made_s, col.author, col.reason)
        notes = [
            self.connection.execute(query.filter_by(id=number)).one() if number else [None] * 3
            for number in ids.tolist()
        ]
        made_s, by, reason = np.array(notes, object).reshape(-1, 3)[positions].T
        noted = {"resolved_s": made_s, "resolved_by": by, "resolved_reason": reason}
        wanted = wanted.join(pd.DataFrame(noted, wanted.index, dtype=object))
        wanted["since_s"] = np.array([time_s or 0 for time_s in made_s], np.int64)
        self._rewrite(schema.conflicts, had, wanted, (*_VALUE, "line", "since_s"))

    def _write_set_aside(self, had: pd.DataFrame, wanted: pd.DataFrame) -> None:
        compared = (*_VALUE, "line", "place")
        stays = np.isin(_hashes(wanted, compared), _hashes(had, compared))
        wanted = wanted.assign(
            replaced_s=np.where(stays, wanted["since_s"], self.now_s),
            reason=wanted["place"].map(REASONS),
        )
        self._rewrite(schema.replaced_values, had, wanted, compared)

    def _rewrite(
        self, table: sa.Table, had: pd.DataFrame, wanted: pd.DataFrame, compared: Sequence[str]
    ) -> None:
        """Write the table's rows again at each time where they differ."""
        for series_id, gone, come in _changes(had, wanted, compared):
            touched = np.union1d(time_keys(gone), time_keys(come))
            old, new = (rows[np.isin(time_keys(rows), touched)] for rows in (had, wanted))
            delete_times(self.connection, table, series_id, np.unique(old["time_s"]))
            cells: dict[str, Cells] = {col.name: new[col.name].to_numpy() for col in table.c}
            insert_rows(self.connection, table, cells)


def _in_places(
    before: pd.DataFrame, after: pd.DataFrame, positions: Sequence[Place]
) -> tuple[pd.DataFrame, pd.DataFrame]:
    return before[before["place"].isin(positions)], after[after["place"].isin(positions)]


def _hashes(rows: pd.DataFrame, names: Sequence[str]) -> "pd.Series[int]":
    return pd.util.hash_pandas_object(rows[list(names)], index=False)


def _changes(
    had: pd.DataFrame, wanted: pd.DataFrame, compared: Sequence[str]
) -> Iterator[tuple[int, pd.DataFrame, pd.DataFrame]]:
    """For each series in which they differ, the rows that go and those that come."""
    if len(had) and len(wanted):
        ours, theirs = _hashes(had, compared), _hashes(wanted, compared)
        had, wanted = had[~ours.isin(theirs)], wanted[~theirs.isin(ours)]
    for series_id in np.union1d(had["series_id"], wanted["series_id"]).tolist():
        yield (
            series_id,
            had[had["series_id"] == series_id],
            wanted[wanted["series_id"] == series_id],
        )
