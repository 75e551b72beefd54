"""Storing what was read from one file, inside the caller's transaction."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import sqlalchemy as sa

from karstwatch.ingest.measurements import Measurements
from karstwatch.platform.config.model import Config, Station
from karstwatch.platform.loading.parsing import Parsed
from karstwatch.platform.progress import ColumnReport, FileReport
from karstwatch.platform.storage import merging, sources
from karstwatch.platform.storage.records import Record
from karstwatch.platform.storage.series import Catalogue
from karstwatch.platform.storage.series_writer import SeriesWriter
from karstwatch.platform.storage.sources import Counts, Source
from karstwatch.vocabulary.flags import Flag
from karstwatch.vocabulary.times import time_text
from karstwatch.vocabulary.variables import Variable


@dataclass(frozen=True)
class Arrival:
    """A parsed file. `before` is its source as it was when parsing began."""

    before: Source
    state: str
    parsed: Parsed


@dataclass(frozen=True)
class Store:
    """Writes arrivals to one station."""

    connection: sa.Connection
    config: Config
    station: Station
    replacing: bool
    now_s: int

    def all_of(self, arrivals: Sequence[Arrival]) -> list[FileReport]:
        """Withdrawals come first, or each file would conflict with its neighbour's old reading."""
        withdrawn = {series_id for arrival in arrivals for series_id in self._withdraw(arrival)}
        reports = [self._one(arrival) for arrival in arrivals]
        if withdrawn:
            merging.forget_restored(self.connection, withdrawn, self.now_s)
        return reports

    def _withdraw(self, arrival: Arrival) -> list[int]:
        if (span := arrival.parsed.withdraws) is None:
            return []
        target = self.station.target
        measured = [s for s in Catalogue(self.connection, target.site).at(target) if not s.derived]
        for series in measured:
            variable = self.config.variables.get(series.variable) or Variable(
                series.variable, series.unit
            )
            writer = SeriesWriter(self.connection, self.station, variable, series.daily)
            merging.withdraw(writer, sources.imports_of(arrival.before), span, self.now_s)
        return [series.id for series in measured]

    def _one(self, arrival: Arrival) -> FileReport:
        parsed, delivery = arrival.parsed, arrival.parsed.delivery
        source = replace(
            arrival.before, last_seen=arrival.state, bookmark=parsed.bookmark, refusal=None
        )
        source_id = sources.save_source(self.connection, source)
        columns, notes = [], _notes(parsed)
        if parsed.bookmark.lines_read >= parsed.first_line:
            lines = (parsed.first_line, parsed.bookmark.lines_read)
            import_id = sources.add_import(
                self.connection, source_id, parsed.format, lines, parsed.bookmark.sha256, self.now_s
            )
            sources.add_rejections(self.connection, import_id, delivery.rejections)
            for column in _joined(delivery.measurements):
                report, note = self._column(column, parsed, import_id)
                columns.append(report)
                notes += filter(None, [note])
        return FileReport(
            self.station.target,
            source.path,
            format=parsed.format,
            columns=tuple(columns),
            left_out=delivery.left_out if parsed.first_line == 1 else {},
            rejections=tuple(delivery.rejections),
            notes=tuple(notes),
        )

    def _column(
        self, column: Measurements, parsed: Parsed, import_id: int
    ) -> tuple[ColumnReport, str | None]:
        daily = parsed.delivery.daily
        writer = SeriesWriter(self.connection, self.station, column.variable, daily)
        flags = column.flags | int(Flag.SIMULATED if self.station.simulated else Flag.OK)
        replacing = self.replacing | (column.lines == (parsed.completed_line or 0))
        record = Record(column.times_s, column.values, flags, daily)
        merged = merging.merge(writer, record, column.lines, import_id, replacing, self.now_s)
        counts = Counts(
            merged.new, merged.identical, merged.conflicting, column.missing, column.rejected
        )
        sources.add_counts(
            self.connection, import_id, writer.series.id, column.column, column.file_unit, counts
        )
        report = ColumnReport(column.column, column.variable.name, column.file_unit, counts)
        return report, self._conflict_note(column, merged, daily)

    def _conflict_note(
        self, column: Measurements, merged: merging.Merged, daily: bool
    ) -> str | None:
        if (first := merged.first_conflict) is None:
            return None
        when = time_text(first.time_s, daily, self.config.sites[self.station.target.site].zone)
        outcome = (
            "the new values are used and the old ones kept aside"
            if merged.replaced
            else "the earlier values stay; `karstwatch ingest FILE --station TARGET --replace` "
            "takes the file's"
        )
        return (
            f"column '{column.column}' conflicts with earlier values, first on line {first.line} "
            f"({when}: {first.value:.10g} against {first.earlier:.10g} {column.variable.unit}); "
            f"{outcome}"
        )


def _notes(parsed: Parsed) -> list[str]:
    notes = list(parsed.delivery.notes) if parsed.first_line == 1 else []
    if parsed.withdraws:
        notes.append("it is read differently now, so what it gave before was replaced")
    elif parsed.rewritten:
        notes.append("it was rewritten, so it was read from its start")
    if parsed.bookmark.line_waits:
        notes.append(
            f"line {parsed.bookmark.lines_read + 1} has no line end yet; it waits for one, or "
            "until the file has stopped changing"
        )
    return notes


def _joined(measurements: Sequence[Measurements]) -> list[Measurements]:
    """A column that goes on under a repeated header is one column."""
    groups: dict[tuple[str, str], list[Measurements]] = {}
    for part in measurements:
        groups.setdefault((part.column, part.variable.name), []).append(part)
    return [
        replace(
            parts[0],
            file_unit=", ".join(dict.fromkeys(part.file_unit for part in parts)),
            lines=np.concatenate([part.lines for part in parts]),
            times_s=np.concatenate([part.times_s for part in parts]),
            values=np.concatenate([part.values for part in parts]),
            flags=np.concatenate([part.flags for part in parts]),
            missing=sum(part.missing for part in parts),
            rejected=sum(part.rejected for part in parts),
        )
        for parts in groups.values()
    ]
