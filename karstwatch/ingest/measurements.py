"""From a reading to what is stored: values in stored units, at UTC instants or local dates."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from karstwatch.errors import ReadError
from karstwatch.ingest.columns.selection import Choice, choose
from karstwatch.ingest.model import Reading, ReadSettings, Rejection
from karstwatch.ingest.remarks import describe_reading, list_notes
from karstwatch.ingest.timed_columns import TimedColumn, timed_columns
from karstwatch.ingest.totals.amounts import Amounts, Gauge, to_amounts
from karstwatch.ingest.totals.rows import Rows
from karstwatch.vocabulary.arrays import Floats, Ints
from karstwatch.vocabulary.variables import Variable

READER_VERSION = 2
"""Raise it when files are read differently, so that those already loaded are read again."""


@dataclass(frozen=True)
class Measurements:
    """The usable values of one column, in file order, and how many rows gave none."""

    column: str
    variable: Variable
    file_unit: str
    lines: Ints
    times_s: Ints
    values: Floats
    flags: Ints
    missing: int
    rejected: int
    has_qualifiers: bool


@dataclass(frozen=True)
class FileMeasurements:
    """The measurements of a file, or of its newly added lines, with what was left out and why."""

    daily: bool
    how_read: str
    measurements: list[Measurements]
    left_out: dict[str, str]
    rejections: list[Rejection]
    notes: list[str]
    last_good_line: int
    needs_whole_file: bool = False
    """Whether lines that are added later can only be understood with all the earlier ones."""


def to_measurements(
    reading: Reading,
    settings: ReadSettings,
    variables: Mapping[str, Variable],
    now_s: int,
    first_line: int = 1,
) -> FileMeasurements:
    """Choose the columns to load, and convert them to stored units and times.

    Rows before `first_line` are not returned. They only help to interpret the clock of later rows.
    """
    choices = choose(reading.channels, settings, variables, is_whole=first_line == 1)
    if first_line == 1 or any(settings.wants_site(channel.site) for channel in reading.channels):
        _refuse_unless_usable(choices, settings)
    daily = bool(reading.conventions.daily)
    columns, rejections = timed_columns(choices, settings, daily, now_s)
    left_out = {
        c.name: c.left_out for c in choices if c.left_out and settings.wants_site(c.channel.site)
    }
    measurements, notes, needs_whole_file = [], list_notes(reading, choices, settings), False
    for column in columns:
        try:
            amounts = _as_amounts(column, settings, daily)
        except ReadError as error:
            left_out[column.name] = str(error)
            continue
        measurements.append(_measure(column, amounts.rows, first_line))
        needs_whole_file |= amounts.needs_whole_file
        if amounts.how:
            cure = "; if that is wrong, set `rain`" * (column.is_rain and not settings.rain)
            notes.append(f"column '{column.name}' is read as {amounts.how}{cure}")
    if columns and not measurements:
        raise ReadError(f"column '{columns[0].name}': {left_out[columns[0].name]}.")
    rejections = sorted(
        {r for r in (*reading.rejections, *rejections) if r.line >= first_line},
        key=lambda r: (r.line, r.column or ""),
    )
    if first_line == 1:
        _refuse_if_all_is_rejected(measurements, rejections)
    if daily:
        _refuse_if_days_repeat(measurements)
    last_good_line = max((int(column.rows.lines.max(initial=0)) for column in columns), default=0)
    how_read = describe_reading(reading, settings)
    return FileMeasurements(
        daily, how_read, measurements, left_out, rejections, notes, last_good_line, needs_whole_file
    )


def _as_amounts(column: TimedColumn, settings: ReadSettings, daily: bool) -> Amounts:
    """Only totals need converting; the rows of other variables come back as they are."""
    if column.variable.aggregate != "sum":
        return Amounts(column.rows)
    setting, named = (settings.rain, column.rain) if column.is_rain else (None, None)
    return to_amounts(column.rows, Gauge(column.is_rain, daily, setting, named, column.per_s))


def _refuse_unless_usable(choices: Sequence[Choice], settings: ReadSettings) -> None:
    loaded = [choice for choice in choices if choice.variable]
    sites = sorted(
        {
            choice.channel.site
            for choice in loaded
            if choice.channel.site and choice.channel.present.any()
        }
    )
    if len(sites) > 1 and not settings.site_in_file:
        raise ReadError(
            f"it holds several sites or sheets ({', '.join(sites[:20])}). "
            f'Choose one with site_in_file = "{sites[0]}" on the station.'
        )
    if loaded:
        return
    if settings.columns:
        raise ReadError(
            f"it has none of the configured columns ({', '.join(settings.columns)}); it has "
            f"{', '.join(choice.name for choice in choices) or 'only times'}. Correct `columns`."
        )
    reasons = "".join(
        f"\n  '{choice.name}': {choice.left_out}"
        for choice in sorted(choices, key=lambda c: not c.channel.column.variable)[:12]
    )
    numeric = [choice for choice in choices if choice.channel.present.any()]
    example = next((c for c in numeric if c.channel.column.variable), None)
    name = example.name if example else "COLUMN"
    meaning = f"{example.channel.column.variable} UNIT" if example else "discharge L/s"
    raise ReadError(
        "no column states a known variable and unit. Say what they hold on the station, as in "
        f'columns = {{ "{name}" = "{meaning}" }}.{reasons}'
    )


def _refuse_if_all_is_rejected(
    measurements: Sequence[Measurements], rejections: Sequence[Rejection]
) -> None:
    if rejections and not any(len(column.values) for column in measurements):
        first = rejections[0]
        raise ReadError(
            f"no row can be loaded; line {first.line}, for one: {first.reason}. "
            "Check the file, and the station's date_order, decimal and time_column settings."
        )


def _refuse_if_days_repeat(measurements: Sequence[Measurements]) -> None:
    for column in measurements:
        days = len(np.unique(column.times_s))
        if len(column.times_s) > 2 * days and len(np.unique(column.values)) > days:
            raise ReadError(
                f"column '{column.column}' has {len(column.times_s)} values on {days} dates, with "
                "no time of day. Give the file a column `Time`, and check the `daily` setting."
            )


def _measure(column: TimedColumn, rows: Rows, first_line: int) -> Measurements:
    usable = (rows.lines >= first_line) & np.isfinite(rows.values)
    rows = rows if usable.all() else rows[usable]
    return Measurements(
        column=column.name,
        variable=column.variable,
        file_unit=column.file_unit,
        lines=rows.lines,
        times_s=rows.times_s,
        values=rows.values,
        flags=rows.flags,
        has_qualifiers=column.has_qualifiers,
        missing=int((column.missing_lines >= first_line).sum()),
        rejected=int((column.rejected_lines >= first_line).sum()),
    )
