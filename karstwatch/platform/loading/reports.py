"""Counting what became of a file's rows, and the notes that go with the counts."""

from collections.abc import Mapping, Sequence
from collections.abc import Set as AbstractSet
from dataclasses import dataclass, replace
from datetime import tzinfo

import numpy as np
import pandas as pd

from karstwatch.ingest.measurements import Measurements
from karstwatch.platform.loading.line_imports import FileLines
from karstwatch.platform.loading.rows import Column
from karstwatch.platform.model.progress import ColumnReport, Counts, FileReport
from karstwatch.platform.storage.precedence import Place, differ
from karstwatch.platform.storage.sources import Source
from karstwatch.vocabulary.arrays import Ints
from karstwatch.vocabulary.times import time_text
from karstwatch.vocabulary.wording import counted

_OUTCOMES = (
    "the new values are used and the old ones kept aside",
    "the earlier values stay; see `karstwatch conflicts`, then `karstwatch resolve`",
)


@dataclass(frozen=True)
class Conflict:
    """A column's first value that differed from the one already there."""

    line: int
    time_s: int
    value: float
    earlier: float
    is_open: bool


@dataclass(frozen=True)
class Outcome:
    """What storing a batch did. `new_ids` go by file, and `counts` and `conflicts` by column.

    `read_again` and `withdrawn` are the files whose earlier values moved, or were withdrawn.
    """

    new_ids: Sequence[int]
    counts: Sequence[Counts]
    conflicts: Mapping[int, Conflict]
    read_again: AbstractSet[int] = frozenset()
    withdrawn: AbstractSet[int] = frozenset()


def compare(rows: pd.DataFrame, held: pd.DataFrame) -> pd.DataFrame:
    """Compare each row with the value in use before it: adds `is_new`, `differs` and `earlier`."""
    stored, counted = held[held["place"] == Place.STORED], rows[rows["counts"]]
    keys, values = (np.concatenate([stored[n], counted[n]]) for n in ("time_key", "value"))
    order = np.argsort(keys, kind="stable")
    is_first = np.diff(keys[order], prepend=-1) != 0
    replaces = np.concatenate([np.zeros(len(stored), bool), counted["replacing"]])[order]
    in_use = np.maximum.accumulate(np.where(is_first | replaces, np.arange(len(order)), 0))
    before, earlier = np.full(len(order), np.nan), np.full(len(rows), np.nan)
    before[order] = np.where(is_first, np.nan, values[order][np.roll(in_use, 1)])
    earlier[rows["counts"].to_numpy()] = before[len(stored) :]
    differs = np.isfinite(earlier) & differ(earlier, rows["value"].to_numpy())
    return rows.assign(earlier=earlier, is_new=rows["counts"] & np.isnan(earlier), differs=differs)


def count_by(rows: pd.DataFrame, groups: Ints, size: int) -> list[Counts]:
    """The counts of the compared rows in each of `size` numbered groups."""
    kinds = (rows["is_new"], rows["counts"] & ~rows["is_new"] & ~rows["differs"], rows["differs"])
    sums = (np.bincount(groups[kind.to_numpy()], minlength=size).tolist() for kind in kinds)
    return [Counts(*numbers) for numbers in zip(*sums, strict=True)]


def with_unusable(counts: Counts, given: Measurements) -> Counts:
    """The counts, with the column's missing and rejected values filled in."""
    return replace(counts, missing=given.missing, rejected=given.rejected)


def describe_conflicts(rows: pd.DataFrame, arranged: pd.DataFrame) -> dict[int, Conflict]:
    """Each column's first conflict, leaving out those that a person has already decided."""
    rows, conflicts = rows[rows["differs"]], arranged[arranged["place"] == Place.CONFLICT]
    is_decided = conflicts["turned_down_by"] > 0
    is_open = rows["time_key"].isin(conflicts.loc[~is_decided, "time_key"])
    replaces = rows["replacing"] & ~rows["time_key"].isin(conflicts.loc[is_decided, "time_key"])
    reported = rows.assign(is_open=~replaces)[is_open | replaces].drop_duplicates("column")
    cells = reported[["column", "line", "time_s", "value", "earlier", "is_open"]]
    return {column: Conflict(*rest) for column, *rest in cells.itertuples(index=False)}


def report_file(
    index: int,
    file: FileLines,
    columns: Mapping[int, Column],
    outcome: Outcome,
    copied: Source | None,
    zone: tzinfo,
) -> FileReport:
    """The report of the file at `index` in its batch. `columns` are its own, by their index."""
    parsed, reports = file.parsed, []
    notes = _notes(file, index in outcome.read_again, index in outcome.withdrawn, copied)
    for number, column in columns.items():
        given, counts = column.given, with_unusable(outcome.counts[number], column.given)
        reports.append(ColumnReport(given.column, given.variable.name, given.file_unit, counts))
        if first := outcome.conflicts.get(number):
            notes.append(
                f"column '{given.column}' conflicts with earlier values, first on line "
                f"{first.line} ({time_text(first.time_s, column.daily, zone)}: {first.value:.10g} "
                f"against {first.earlier:.10g} {given.variable.unit}); {_OUTCOMES[first.is_open]}"
            )
    return FileReport(
        file.source.station,
        file.source.path,
        how_read=parsed.delivery.how_read,
        columns=tuple(reports) if parsed.bookmark.lines_read >= parsed.first_line else (),
        left_out=parsed.delivery.left_out if parsed.first_line == 1 else {},
        rejections=tuple(parsed.delivery.rejections),
        notes=tuple(notes),
    )


def with_misread(report: FileReport, count: int) -> FileReport:
    """The report of a file that an older version of the reader had read differently."""
    lost = f"{counted(count, 'value')} that an earlier version of karstwatch read from it"
    if report.refusal:
        return replace(report, refusal=f"{report.refusal} Until then, {lost} are kept aside.")
    note = (
        f"it is now read differently: {lost} are kept aside in `replaced_values`. If you had "
        "corrected those values, check that the corrections are still needed"
    )
    return replace(report, notes=(note, *report.notes))


def _notes(file: FileLines, read_again: bool, withdrawn: bool, copied: Source | None) -> list[str]:
    parsed = file.parsed
    notes = list(parsed.delivery.notes) if parsed.first_line == 1 else []
    if copied:
        notes.append(f"it is a copy of {copied.path}, and counts as that file")
    elif read_again:
        notes.append("it was read again, and what it gave before was taken back")
    elif parsed.rewritten:
        notes.append("it was rewritten, so it was read from its start")
    if withdrawn and file.restores:
        notes.append("it had been withdrawn, and is loaded again since it was named")
    elif withdrawn:
        notes.append("its withdrawn lines stay out; `karstwatch ingest FILE` loads them again")
    if parsed.bookmark.line_waits:
        notes.append(
            f"line {parsed.bookmark.lines_read + 1} has no line end yet; it waits for one, or "
            "until the file has stopped changing"
        )
    return notes
