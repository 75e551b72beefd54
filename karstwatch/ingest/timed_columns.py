"""The chosen columns of a file in stored units, at UTC instants or local dates."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from karstwatch.ingest.columns.selection import Choice
from karstwatch.ingest.model import RainKind, ReadSettings, Rejection
from karstwatch.ingest.times.clocks import Times, instants, local_dates
from karstwatch.ingest.totals.rows import Rows
from karstwatch.vocabulary.arrays import Ints
from karstwatch.vocabulary.units import Unit, convert, find_unit
from karstwatch.vocabulary.variables import Variable


@dataclass(frozen=True)
class TimedColumn:
    """A column's `rows` that have a time, with or without a value, and the lines that gave none.

    `per_s` is the period of a unit such as mm/h, and `rain` what the heading says of the gauge.
    """

    name: str
    variable: Variable
    file_unit: str
    per_s: int | None
    rain: RainKind | None
    has_qualifiers: bool
    rows: Rows
    missing_lines: Ints
    rejected_lines: Ints

    @property
    def is_rain(self) -> bool:
        return self.variable.name == "precipitation"


def timed_columns(
    choices: Sequence[Choice], settings: ReadSettings, daily: bool, now_s: int
) -> tuple[list[TimedColumn], list[Rejection]]:
    """The columns to load, and why rows or cells of them were set aside."""
    groups: dict[tuple[str, str, int | None], list[TimedColumn]] = {}
    clocks: dict[tuple[int, bool], Times] = {}
    rejections: list[Rejection] = []
    for choice in choices:
        if choice.variable is None or choice.unit is None:
            continue
        stamps, column = choice.channel.stamps, choice.channel.column
        at_end = daily and (settings.stamps == "end" if settings.stamps else column.stamped_at_end)
        if (key := (id(stamps), at_end)) not in clocks:
            zone = settings.timezone
            clocks[key] = (
                local_dates(stamps, zone, at_end, now_s) if daily else instants(stamps, zone, now_s)
            )
            rejections += clocks[key].rejections
        rejections += _unreadable_cells(choice, clocks[key])
        part = _timed(choice, choice.variable, choice.unit, clocks[key])
        groups.setdefault((part.name, part.variable.name, part.per_s), []).append(part)
    return [_joined(parts) for parts in groups.values()], rejections


def _timed(choice: Choice, variable: Variable, unit: Unit, times: Times) -> TimedColumn:
    channel = choice.channel
    column, lines = channel.column, channel.stamps.lines
    values = convert(channel.values, unit, variable.stored_unit) + 0.0  # no minus zero
    rows = Rows(lines, times.times_s, values, channel.flags)
    is_rejected = ~times.good | channel.unreadable
    # `columns` may name only the depth, which must not make a rate add up as amounts.
    stated = find_unit(column.unit or "")
    per_s = unit.per_s or (stated.per_s if stated else None)
    return TimedColumn(
        name=choice.name,
        variable=variable,
        file_unit=unit.symbol,
        per_s=None if variable.stored_unit.per_s else per_s,
        rain=column.rain,
        has_qualifiers=column.qualifiers is not None,
        rows=rows if times.good.all() else rows[times.good],
        missing_lines=lines[np.isnan(values) & ~is_rejected],
        rejected_lines=np.append(lines[is_rejected], channel.malformed_lines),
    )


def _joined(parts: Sequence[TimedColumn]) -> TimedColumn:
    """A column that goes on under a repeated header is one column."""
    if len(parts) == 1:
        return parts[0]
    return replace(
        parts[0],
        file_unit=", ".join(dict.fromkeys(part.file_unit for part in parts)),
        rows=Rows.joined(*(part.rows for part in parts)),
        missing_lines=np.concatenate([part.missing_lines for part in parts]),
        rejected_lines=np.concatenate([part.rejected_lines for part in parts]),
    )


def _unreadable_cells(choice: Choice, times: Times) -> list[Rejection]:
    channel = choice.channel
    if not len(rows := np.flatnonzero(channel.unreadable & times.good)):
        return []
    texts = channel.column.cells.take(rows).to_pylist()
    return [
        Rejection(int(line), f"'{text[:60]}' {choice.reasons[text]}", choice.name)
        for line, text in zip(channel.stamps.lines[rows], texts, strict=True)
    ]
